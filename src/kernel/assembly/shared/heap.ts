// Lets the host (the JavaScript wrapper) allocate and free the kernel's memory.

import { PADDING } from "./bytes";

export function allocate(size: usize): usize {
  return heap.alloc(size + PADDING);
}

export function release(address: usize): void {
  heap.free(address);
}
