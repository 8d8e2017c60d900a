export type Precision = 'single' | 'double';
export type Samples = Float32Array | Float64Array;

export interface BlockOptions {
  /** The next block may overwrite this one. A new buffer for every block costs several times as much as reading it. */
  readonly reuse?: boolean;
}

/** A numeric array of any number of dimensions, whatever file holds it. Its values are read only when asked for. */
export interface NamedArray {
  /** Empty for the one array of a .npy file. */
  readonly name: string;
  /** As its author saw it, in NumPy or in MATLAB. */
  readonly shape: readonly number[];
  readonly complex: boolean;
  readonly precision: Precision;
  /** Of each number, if they are signed integers. */
  readonly integerBytes?: number;
  /** The only axis that it can be read along, if it was saved in pieces. */
  readonly onlyAxis?: number;
  /** The other shapes that such pieces could be meant to make. */
  readonly alternatives?: readonly NamedArray[];
  /** The single numbers that are attached to it, or to the groups that hold it. */
  attributes?(): Record<string, number>;
  /**
   * Runs of 1 to `count` entries of `axis`, which is by default the first. They come as re, im in row-major order,
   * with that axis first and the others in their order. Each block owns its buffer, unless it is to be reused.
   */
  blocks(count: number, options?: BlockOptions & { readonly axis?: number }): AsyncGenerator<Samples>;
}

/** What a .npy, .npz, MATLAB or HDF5 file holds. */
export interface Container {
  readonly arrays: readonly NamedArray[];
  /** The names of what is not a numeric array. */
  readonly others: readonly string[];
}
