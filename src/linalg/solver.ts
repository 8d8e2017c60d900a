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

/** One budget shared by the stages of a solve. */
export class SharedBudget {
  private iterations = 0;
  private exhausted: StopReason | undefined;
  private readonly deadline: number;

  constructor(private readonly budget: Budget) {
    this.deadline = budget.time ? budget.time.now() + budget.time.maxMs : 0;
  }

  /** Runs a stage on what is left. A stage that meets only its own default limit does not end the solve. */
  spend<Estimate>(stage: (budget: Budget) => SolverResult<Estimate>): Estimate {
    const { maxIterations, time } = this.budget;
    const { estimate, iterations, stopReason } = stage({
      maxIterations: maxIterations === undefined ? undefined : maxIterations - this.iterations,
      time: time && { now: time.now, maxMs: Math.max(0, this.deadline - time.now()) },
    });
    this.iterations += iterations;
    if (stopReason === 'max-time' || (stopReason === 'max-iterations' && maxIterations !== undefined)) {
      this.exhausted = stopReason;
    }
    return estimate;
  }

  isSpent(): boolean {
    return this.exhausted !== undefined;
  }

  result<Estimate>(estimate: Estimate, stopReason: StopReason = 'converged'): SolverResult<Estimate> {
    return { estimate, iterations: this.iterations, stopReason: this.exhausted ?? stopReason };
  }
}

export interface SolverOptions<Estimate> extends Budget {
  /** Called after each iteration, as for a convergence plot. The estimate is valid only during the call. */
  readonly observe?: (estimate: Estimate, iterations: number) => void;
}

export function mapEstimate<From, To>(result: SolverResult<From>, map: (estimate: From) => To): SolverResult<To> {
  return { ...result, estimate: map(result.estimate) };
}
