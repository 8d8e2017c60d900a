// A complex vector is a plane of real parts, then a plane of imaginary ones. `plane` is one plane's size in bytes.

export function planeBytes(length: i32): usize {
  return usize((length + 3) & ~3) << 2;
}

export function add(a: v128, b: v128): v128 {
  return f32x4.add(a, b);
}

export function sub(a: v128, b: v128): v128 {
  return f32x4.sub(a, b);
}

export function mul(a: v128, b: v128): v128 {
  return f32x4.mul(a, b);
}

export function power(re: v128, im: v128): v128 {
  return add(mul(re, re), mul(im, im));
}

/** All ones in the lanes that hold a reading. Exactly zero marks one that is absent. */
export function present(re: v128, im: v128): v128 {
  return f32x4.ne(v128.or(f32x4.abs(re), f32x4.abs(im)), f32x4.splat(0));
}

export function addInto(at: usize, value: v128): void {
  v128.store(at, add(v128.load(at), value));
}

export function sumLanes(v: v128): f32 {
  const pairs = add(v, v128.shuffle<f32>(v, v, 2, 3, 0, 1));
  return f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
}

export function getFloat(array: usize, index: i32): f32 {
  return load<f32>(array + (usize(index) << 2));
}

export function setFloat(array: usize, index: i32, value: f32): void {
  store<f32>(array + (usize(index) << 2), value);
}

export function copy(target: usize, source: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) v128.store(target + at, v128.load(source + at));
}

export function clear(target: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) v128.store(target + at, f32x4.splat(0));
}

/** Re <a, b>. */
export function realDot(a: usize, b: usize, plane: usize): f32 {
  let re = f32x4.splat(0);
  let im = f32x4.splat(0);
  for (let at: usize = 0; at < plane; at += 16) {
    re = add(re, mul(v128.load(a + at), v128.load(b + at)));
    im = add(im, mul(v128.load(a + plane + at), v128.load(b + plane + at)));
  }
  return sumLanes(add(re, im));
}

/** target += (re + j im) source. */
export function addMultiple(target: usize, re: f32, im: f32, source: usize, plane: usize): void {
  const cr = f32x4.splat(re);
  const ci = f32x4.splat(im);
  for (let at: usize = 0; at < plane; at += 16) {
    const sr = v128.load(source + at);
    const si = v128.load(source + plane + at);
    addInto(target + at, sub(mul(cr, sr), mul(ci, si)));
    addInto(target + plane + at, add(mul(cr, si), mul(ci, sr)));
  }
}

/** target = weights times source, entry by entry, for real weights. */
export function weigh(target: usize, weights: usize, source: usize, plane: usize): void {
  for (let at: usize = 0; at < plane; at += 16) {
    const weight = v128.load(weights + at);
    v128.store(target + at, mul(weight, v128.load(source + at)));
    v128.store(target + plane + at, mul(weight, v128.load(source + plane + at)));
  }
}

export function largestLane(integers: v128): i32 {
  const pairs = i32x4.max_s(integers, v128.shuffle<i32>(integers, integers, 2, 3, 0, 1));
  return max(i32x4.extract_lane(pairs, 0), i32x4.extract_lane(pairs, 1));
}
