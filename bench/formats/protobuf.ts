/** One Protocol Buffers schema, in our words and as pbf's compiler would write it. */
import type { PbfReader, PbfWriter } from "pbf";
import type { DataInputStream, DataOutputStream } from "@millrace/data";
import type { Address, Item, Order } from "./data.ts";

const [VARINT, DOUBLE, SIZED] = [0, 1, 2];

const newAddress = (): Address => ({ street: "", city: "", zip: 0 });
const newItem = (): Item => ({ sku: "", quantity: 0, price: 0 });
const newOrder = (): Order => ({
  id: 0,
  createdAt: 0,
  name: "",
  email: "",
  isPaid: false,
  note: "",
  tags: [],
  address: undefined!,
  items: [],
});

const readText = (input: DataInputStream) => input.readStringSync(input.readVarintSync());

function readMessage<T>(input: DataInputStream, read: (body: DataInputStream) => T): T {
  const body = input.sectionSync(input.readVarintSync());
  const message = read(body);
  body.closeSync();
  return message;
}

function skipField(input: DataInputStream, tag: number): void {
  const type = tag & 7;
  if (type === VARINT) input.readVarlongSync();
  else input.skipNBytesSync(type === SIZED ? input.readVarintSync() : type === DOUBLE ? 8 : 4);
}

function readAddress(input: DataInputStream): Address {
  const address = newAddress();
  while (input.buffered > 0) {
    const tag = input.readVarintSync();
    const field = tag >> 3;
    if (field === 1) address.street = readText(input);
    else if (field === 2) address.city = readText(input);
    else if (field === 3) address.zip = input.readVarintSync();
    else skipField(input, tag);
  }
  return address;
}

function readItem(input: DataInputStream): Item {
  const item = newItem();
  while (input.buffered > 0) {
    const tag = input.readVarintSync();
    const field = tag >> 3;
    if (field === 1) item.sku = readText(input);
    else if (field === 2) item.quantity = input.readVarintSync();
    else if (field === 3) item.price = input.readDoubleSync();
    else skipField(input, tag);
  }
  return item;
}

export function readOrder(input: DataInputStream): Order {
  const order = newOrder();
  while (input.buffered > 0) {
    const tag = input.readVarintSync();
    const field = tag >> 3;
    if (field === 1) order.id = input.readVarintSync();
    else if (field === 2) order.createdAt = input.readVarintSync();
    else if (field === 3) order.name = readText(input);
    else if (field === 4) order.email = readText(input);
    else if (field === 5) order.isPaid = input.readVarintSync() !== 0;
    else if (field === 6) order.note = readText(input);
    else if (field === 7) order.tags.push(readText(input));
    else if (field === 8) order.address = readMessage(input, readAddress);
    else if (field === 9) order.items.push(readMessage(input, readItem));
    else skipField(input, tag);
  }
  return order;
}

function writeNumber(output: DataOutputStream, field: number, value: number): void {
  output.writeVarintSync(field << 3 | VARINT);
  output.writeVarintSync(value);
}

function writeSized(output: DataOutputStream, field: number, body: string | (() => void)): void {
  output.writeVarintSync(field << 3 | SIZED);
  output.writePrefixedSync("varint", body);
}

export function writeOrder(output: DataOutputStream, order: Order): void {
  writeNumber(output, 1, order.id);
  writeNumber(output, 2, order.createdAt);
  writeSized(output, 3, order.name);
  writeSized(output, 4, order.email);
  writeNumber(output, 5, +order.isPaid);
  writeSized(output, 6, order.note);
  for (const tag of order.tags) writeSized(output, 7, tag);
  writeSized(output, 8, () => {
    writeSized(output, 1, order.address.street);
    writeSized(output, 2, order.address.city);
    writeNumber(output, 3, order.address.zip);
  });
  for (const item of order.items) {
    writeSized(output, 9, () => {
      writeSized(output, 1, item.sku);
      writeNumber(output, 2, item.quantity);
      output.writeVarintSync(3 << 3 | DOUBLE);
      output.writeDoubleSync(item.price);
    });
  }
}

function pbfReadAddress(pbf: PbfReader, end: number): Address {
  const address = newAddress();
  for (let field; (field = pbf.nextField(end));) {
    if (field === 1) address.street = pbf.readString();
    else if (field === 2) address.city = pbf.readString();
    else if (field === 3) address.zip = pbf.readVarint();
  }
  return address;
}

function pbfReadItem(pbf: PbfReader, end: number): Item {
  const item = newItem();
  for (let field; (field = pbf.nextField(end));) {
    if (field === 1) item.sku = pbf.readString();
    else if (field === 2) item.quantity = pbf.readVarint();
    else if (field === 3) item.price = pbf.readDouble();
  }
  return item;
}

export function pbfReadOrder(pbf: PbfReader): Order {
  const order = newOrder();
  for (let field; (field = pbf.nextField());) {
    if (field === 1) order.id = pbf.readVarint();
    else if (field === 2) order.createdAt = pbf.readVarint();
    else if (field === 3) order.name = pbf.readString();
    else if (field === 4) order.email = pbf.readString();
    else if (field === 5) order.isPaid = pbf.readBoolean();
    else if (field === 6) order.note = pbf.readString();
    else if (field === 7) order.tags.push(pbf.readString());
    else if (field === 8) order.address = pbfReadAddress(pbf, pbf.readVarint() + pbf.pos);
    else if (field === 9) order.items.push(pbfReadItem(pbf, pbf.readVarint() + pbf.pos));
  }
  return order;
}

function pbfWriteAddress(address: Address, pbf: PbfWriter): void {
  pbf.writeStringField(1, address.street);
  pbf.writeStringField(2, address.city);
  pbf.writeVarintField(3, address.zip);
}

function pbfWriteItem(item: Item, pbf: PbfWriter): void {
  pbf.writeStringField(1, item.sku);
  pbf.writeVarintField(2, item.quantity);
  pbf.writeDoubleField(3, item.price);
}

export function pbfWriteOrder(pbf: PbfWriter, order: Order): void {
  pbf.writeVarintField(1, order.id);
  pbf.writeVarintField(2, order.createdAt);
  pbf.writeStringField(3, order.name);
  pbf.writeStringField(4, order.email);
  pbf.writeBooleanField(5, order.isPaid);
  pbf.writeStringField(6, order.note);
  for (const tag of order.tags) pbf.writeStringField(7, tag);
  pbf.writeMessage(8, pbfWriteAddress, order.address);
  for (const item of order.items) pbf.writeMessage(9, pbfWriteItem, item);
}
