/** A fixed pseudo-random sequence of integers below each given bound (Lehmer's), so that every run is the same. */
export function indexSequence(): (bound: number) => number {
  let state = 20_260_612;
  return (bound) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % bound;
  };
}
