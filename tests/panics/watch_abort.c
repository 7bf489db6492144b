/* Says which thread calls MPI_Abort, through MPI's profiling interface. With ABORT_HANGS, the call never returns. */

#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int MPI_Abort(MPI_Comm communicator, int code) {
    int is_main;
    MPI_Is_thread_main(&is_main);
    FILE *log = fopen("aborts", "a");
    fputs(is_main ? "main\n" : "other\n", log);
    fclose(log);
    while (getenv("ABORT_HANGS"))
        pause();
    return PMPI_Abort(communicator, code);
}
