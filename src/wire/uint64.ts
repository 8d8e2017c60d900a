import Long from 'long';

export const UINT64_MAX = 2n ** 64n - 1n;

/** protobufjs would silently encode a bigint as zero. */
export function toLong(value: bigint): Long {
  if (value < 0n || value > UINT64_MAX) throw new RangeError(`${value} does not fit an unsigned 64-bit field.`);
  return Long.fromBigInt(value, true);
}

export function fromLong(value: number | Long | null | undefined): bigint {
  if (typeof value !== 'object' || value === null) return BigInt(value ?? 0);
  return (BigInt(value.high >>> 0) << 32n) | BigInt(value.low >>> 0);
}

export function unixNanoOf(milliseconds: number): bigint {
  return BigInt(Math.round(milliseconds)) * 1_000_000n;
}

export function millisecondsOf(unixNano: bigint): number {
  return Number(unixNano / 1_000_000n);
}
