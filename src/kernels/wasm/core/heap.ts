// A stack of scratch memory, shared with the caller.
const ALIGNMENT: usize = 64;
let top: usize = (__heap_base + ALIGNMENT) & ~(ALIGNMENT - 1);

/** Not cleared. `allocate(0)` gives a mark to release to. */
export function allocate(bytes: usize): usize {
  const start = top;
  top = (start + bytes + ALIGNMENT - 1) & ~(ALIGNMENT - 1);
  const missingPages = i32(top >> 16) + 1 - memory.size();
  if (top < start || (missingPages > 0 && memory.grow(missingPages) < 0)) unreachable();
  return start;
}

export function release(mark: usize): void {
  top = mark;
}
