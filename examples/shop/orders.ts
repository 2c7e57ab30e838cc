export interface Order {
  id: number;
  cents: number;
  status: "paid" | "unpaid";
  placedAt: Date;
}

const HOUR = 3_600_000;

/** Stands in for the shop's database: one order an hour for the last week. */
export function listOrders(): Promise<Order[]> {
  const thisHour = Math.floor(Date.now() / HOUR);
  const orders = Array.from({ length: 7 * 24 }, (_, age): Order => {
    const id = thisHour - age;
    return { id, cents: 900 + ((id * 731) % 8000), status: id % 9 ? "paid" : "unpaid", placedAt: new Date(id * HOUR) };
  });
  return Promise.resolve(orders);
}
