// Writes a batch as one object in SQLite's JSONB format, which `jsonb_each` walks with no parsing and no escapes.
import { Bytes } from "./bytes";

export const INTEGER: u8 = 3;
export const RAW_TEXT: u8 = 10;
const OBJECT: u8 = 12;
const FOUR_BYTE_SIZE: u8 = 0xe0;
export const ELEMENT_HEADER: usize = 5;

export const request = new Bytes();

/** Returns the address of the element's payload. */
export function writeElementHeader(to: usize, type: u8, size: usize): usize {
  store<u8>(to, FOUR_BYTE_SIZE | type);
  store<u32>(to, bswap<u32>(<u32>size), 1);
  return to + ELEMENT_HEADER;
}

export function beginRequest(): void {
  request.renew(ELEMENT_HEADER);
  request.size = ELEMENT_HEADER;
}

/** Returns the request's size. */
export function endRequest(): usize {
  writeElementHeader(request.start, OBJECT, request.size - ELEMENT_HEADER);
  return request.size;
}

export function requestStart(): usize {
  return request.start;
}
