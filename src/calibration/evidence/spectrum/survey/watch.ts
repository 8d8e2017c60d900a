import type { Point } from '../../../../models/spec.js';
import { type Diagnosis, type Failure, isFailure, type TableFault } from '../../../checks/failure.js';
import { faultOf } from './compare.js';
import { MOST_SURVEYED, Surveyor, type SurveySetting } from './surveyor.js';

/** A survey is looked at after so many stretches, and given up after the last. */
const LOOKS = [3, 6, 10, 14, 18, 22, 30];
/** Failures that a wrong table can cause. Far too large a one makes the frames so long that there are no data. */
const SUSPICIOUS: readonly Diagnosis['cause'][] = [
  'misfit',
  'swapped',
  'shifted',
  'changed',
  'no-data',
  'no-signal',
  'one-source',
];

/** The spectrum's test of the table goes on here when it fails: a survey says what exactly is wrong. */
export class TableWatch {
  private surveyor: Surveyor | undefined;
  private looks = 0;
  private fault: TableFault | undefined;
  private hasFitted = false;

  constructor(
    private readonly table: readonly Point[],
    private readonly setting: Omit<SurveySetting, 'channels'>,
  ) {
    this.begin();
  }

  push(audio: Float32Array): void {
    this.surveyor?.push(audio);
  }

  /** The spectrum's own outcome, or in its place the fault that explains it. */
  explain<Fit extends object>(outcome: Fit | Failure): Fit | Failure {
    if (!isFailure(outcome)) {
      [this.surveyor, this.fault, this.hasFitted] = [undefined, undefined, true];
      return outcome;
    }
    if (!SUSPICIOUS.includes(outcome.cause)) return outcome;
    if (this.hasFitted && ['misfit', 'swapped', 'shifted'].includes(outcome.cause)) this.begin();
    const { surveyor } = this;
    if (surveyor && surveyor.stretches >= LOOKS[this.looks]) {
      const found = surveyor.survey();
      if (!('refusal' in found)) this.fault = faultOf(this.table, found);
      this.looks = LOOKS.findIndex((stretches) => stretches > surveyor.stretches);
      // More of the same sound would bring no echoes.
      const isHopeless = 'refusal' in found && found.refusal === 'dry' && this.looks > 1;
      if (this.looks < 0 || isHopeless) this.surveyor = undefined;
    }
    return this.fault ? { ...this.fault, checks: outcome.checks, discredits: true } : outcome;
  }

  private begin(): void {
    const channels = this.table.length;
    [this.looks, this.hasFitted] = [0, false];
    this.surveyor = channels <= MOST_SURVEYED ? new Surveyor({ ...this.setting, channels }) : undefined;
  }
}
