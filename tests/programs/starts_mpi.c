/* An outside program that starts MPI, and prints the number of ranks that it finds. */

#include <mpi.h>
#include <stdio.h>

int main(int argc, char **argv) {
    int ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    MPI_Finalize();
    printf("%d\n", ranks);
    return 0;
}
