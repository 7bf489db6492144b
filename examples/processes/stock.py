"""Stock under an (s, S) policy, in days.

Customers buy one to four items, and wait for any that are out of stock. When the stock, with what is on order and less
what is owed, falls to `reorder_at`, an order brings it up to `order_up_to`.
"""

from steadysim.model import Level, Tally, choice, delay, exponential, parameter, start

reorder_at = parameter(20)
order_up_to = parameter(60)
customers_per_day = parameter(3.0)
lead_time = parameter(3.0)

on_hand = Level(order_up_to)
owed = Level(0)
ordered = Tally()
position = order_up_to


def change_stock(items: int) -> None:
    net = on_hand.value - owed.value + items
    on_hand.value = max(net, 0)
    owed.value = max(-net, 0)


def delivery(items: int) -> None:
    delay(lead_time)
    change_stock(items)


def customers() -> None:
    global position
    while True:
        delay(exponential(rate=customers_per_day))
        items = choice([1, 2, 3, 4], weights=[1, 2, 2, 1])
        change_stock(-items)
        position -= items
        if position <= reorder_at:
            ordered.add(order_up_to - position)
            start(delivery, order_up_to - position)
            position = order_up_to


start(customers)
