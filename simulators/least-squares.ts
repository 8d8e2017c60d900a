export const sum = (values: Float64Array): number => values.reduce((total, value) => total + value, 0);
export const dot = (a: Float64Array, b: Float64Array, weights: Float64Array): number =>
  weights.reduce((total, weight, i) => total + weight * a[i] * b[i], 0);

/** What is left of `values` after a weighted least-squares fit by an orthonormal basis. */
export function residual(values: Float64Array, basis: Float64Array[], weights: Float64Array): Float64Array {
  return basis.reduce((rest, unit) => {
    const share = dot(rest, unit, weights);
    return rest.map((value, i) => value - share * unit[i]);
  }, values);
}

export function orthonormalise(vectors: Float64Array[], weights: Float64Array): Float64Array[] {
  const basis: Float64Array[] = [];
  for (const vector of vectors) {
    const rest = residual(vector, basis, weights);
    const norm = Math.sqrt(dot(rest, rest, weights));
    if (norm > 1e-9 * Math.sqrt(dot(vector, vector, weights))) basis.push(rest.map((value) => value / norm));
  }
  return basis;
}
