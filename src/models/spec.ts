import type { ComplexMatrix } from '../linalg/complex.js';

export type Point = readonly [x: number, y: number, z: number];
export type Interval = readonly [low: number, high: number];

export interface Region {
  readonly x: Interval;
  readonly y: Interval;
  readonly z: Interval;
}

export interface MatrixSpec {
  readonly type: 'matrix';
  /** Sensors x atoms. */
  readonly matrix: ComplexMatrix;
}

interface WaveSpec {
  /** Metres, in sensor order. */
  readonly positions: readonly Point[];
  /** Metres per second. */
  readonly speed: number;
  readonly frequencyHz: number;
}

export interface FarFieldSpec extends WaveSpec {
  readonly type: 'far-field';
}

export interface NearFieldSpec extends WaveSpec {
  readonly type: 'near-field';
  readonly region: Region;
}

/** What is known of one band of an array. Plain data, so that it can be sent to a worker. */
export type ModelSpec = MatrixSpec | FarFieldSpec | NearFieldSpec;

/** 0 for a matrix model. */
export function frequencyOf(spec: ModelSpec): number {
  return spec.type === 'matrix' ? 0 : spec.frequencyHz;
}
