/** What an API might send: objects with short and long strings, some not ASCII, and nested ones. */
import { seeded } from "../../tests/support/random.ts";
import { texts } from "../inputs.ts";

export interface Address {
  street: string;
  city: string;
  zip: number;
}

export interface Item {
  sku: string;
  quantity: number;
  price: number;
}

export interface Order {
  id: number;
  createdAt: number;
  name: string;
  email: string;
  isPaid: boolean;
  note: string;
  tags: string[];
  address: Address;
  items: Item[];
}

export const ORDERS = 2000;

export function orders(): Order[] {
  const { int } = seeded(ORDERS);
  const [words, names, notes] = [texts(5003, 3, 12), texts(5001, 8, 24), texts(5007, 20, 200)];
  const pick = (all: string[]) => all[int(0, all.length - 1)]!;
  const made = Array.from({ length: ORDERS }, (_, i) => ({
    id: 100_000 + i * 7,
    createdAt: 1_700_000_000_000 + int(0, 1e9),
    name: pick(names),
    email: `${pick(words).replaceAll(" ", ".")}${i}@example.com`,
    isPaid: i % 3 > 0,
    note: pick(notes),
    tags: Array.from({ length: int(0, 4) }, () => pick(words)),
    address: { street: pick(names), city: pick(words), zip: int(1000, 99_999) },
    items: Array.from({ length: int(1, 4) }, () => ({
      sku: `SKU-${int(10_000, 99_999)}`,
      quantity: int(1, 300),
      price: int(100, 99_999) / 100,
    })),
  }));
  // So that each string is one piece of its own, as it is in what a program has received.
  return JSON.parse(JSON.stringify(made));
}
