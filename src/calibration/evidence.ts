/** Single precision cannot show a smaller residual share. */
const LEAST_SHARE = 1e-9;

/**
 * Nats against chance: minus the log probability that a fit with `freedom` complex unknowns leaves so small a share
 * of a snapshot of independent readings. The share is Beta distributed; this is the exponent of its tail.
 */
export function fitEvidence(readings: number, freedom: number, residualShare: number): number {
  const expected = 1 - freedom / readings;
  const share = Math.max(residualShare, LEAST_SHARE);
  if (!(share < expected)) return 0;
  return (readings - freedom) * Math.log(expected / share) + freedom * Math.log((1 - expected) / (1 - share));
}

/** Nats spent on choosing the atoms: about the log of the number of ways, with neighbours counted as half. */
export function searchCost(atoms: number, candidates: number): number {
  return atoms === 0 ? 0 : atoms * Math.max(0, 1 + Math.log(candidates / (2 * atoms)));
}

/**
 * The geometric over the arithmetic mean of the sensors' weighted powers. A few loud sensors are easy to fit with any
 * atoms, so only this share of a snapshot's energy counts as something to explain.
 */
export function evenness(weightedPowers: Float64Array): number {
  let [count, total, logTotal] = [0, 0, 0];
  for (const power of weightedPowers) {
    if (!(power > 0)) continue;
    count++;
    total += power;
    logTotal += Math.log(power);
  }
  return count === 0 ? 1 : Math.exp(logTotal / count) / (total / count);
}
