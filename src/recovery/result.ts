import { InputError } from '../errors.js';

/** `stalled`: no step helps any more, though the convergence test was not met. */
export type StopReason = 'converged' | 'stalled' | 'max-iterations' | 'max-time';

/** What every solver returns. A solver that runs out of budget returns the estimate that it has reached. */
export interface SolverResult<Estimate> {
  readonly estimate: Estimate;
  readonly iterations: number;
  readonly stopReason: StopReason;
}

/** Limits on one solve. */
export interface Budget {
  /** Each solver has its own default. */
  readonly maxIterations?: number;
  /** Solvers have no clock of their own, so a time limit brings one: `now: () => performance.now()`. */
  readonly time?: { readonly maxMs: number; readonly now: () => number };
}

/** Starts the clock. The function it returns says why to stop after so many iterations, if there is a reason. */
export function startBudget(budget: Budget, defaultIterations: number): (iterations: number) => StopReason | undefined {
  const { maxIterations = defaultIterations, time } = budget;
  if (!(maxIterations >= 0)) throw new InputError(`maxIterations must be 0 or more, not ${maxIterations}.`);
  if (time && !(time.maxMs >= 0)) throw new InputError(`time.maxMs must be 0 or more, not ${time.maxMs}.`);
  const deadline = time ? time.now() + time.maxMs : 0;
  return (iterations) => {
    if (iterations >= maxIterations) return 'max-iterations';
    return time && time.now() >= deadline ? 'max-time' : undefined;
  };
}

/** The same budget for a solve in several stages, with one deadline for them all. */
export function shareDeadline(budget: Budget): () => Budget {
  const { time } = budget;
  if (!time) return () => budget;
  const deadline = time.now() + time.maxMs;
  return () => ({ ...budget, time: { now: time.now, maxMs: Math.max(0, deadline - time.now()) } });
}
