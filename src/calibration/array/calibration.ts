import { createModel } from '../../models/model.js';
import { frequencyOf } from '../../models/spec.js';
import { type Gauge, gaugeOf } from '../gauge/gauge.js';
import type { BandEstimate, BandSetup, ReceiverDelay, SensorResponse } from '../types.js';
import { type BandReport, Verdict } from '../verdict/verdict.js';
import { createBandAligner } from './aligner.js';
import { inGauge } from './band-state.js';
import { withBandsBars } from './bend-curves.js';
import { inAgreement } from './flat-curves.js';
import { followCurves } from './follow-curves.js';
import { hasCurves, responseGains } from './response-curve.js';
import { SharedPointing } from './shared-pointing.js';
import type { AlignerMemory, Alignment, BandAligner, BandGauge } from './types.js';

/** What an array's samples say beside their snapshots. */
export interface SampleFindings {
  /** A new fit to the whole spectrum. Without one the last stands, unless it is `refuted`. */
  readonly curves?: readonly SensorResponse[];
  readonly refuted?: boolean;
  /** Those that were taken out of complex samples before the snapshots were made, if any were. */
  readonly delays?: readonly ReceiverDelay[];
}

/** With the bands' memories, all that is known of an array. It survives JSON, and is part of the state format. */
export interface ArrayMemory extends AlignerMemory {
  readonly responses?: readonly SensorResponse[];
  readonly delays?: readonly ReceiverDelay[];
  /** Moves the responses, and the bands that follow them, to the true ramp: direction cosines along x, y and z. */
  readonly shift?: readonly number[];
}

const NOTHING: ArrayMemory = { gauges: [] };

/** Keeps an array's one calibration. Its bands' gains, its responses and its curves are views of that. */
export class ArrayCalibration {
  private readonly verdict: Verdict;
  private readonly frequencies: readonly number[];
  private readonly aligner: BandAligner;
  private readonly pointing: SharedPointing;
  private gauges: Gauge[] | undefined;
  private sequences: readonly bigint[] = [];

  /** `resumed` marks the bands that start from stored gains. */
  constructor(
    private readonly setups: readonly BandSetup[],
    resumed: readonly boolean[],
    public value: ArrayMemory = NOTHING,
  ) {
    this.verdict = new Verdict(setups, resumed);
    this.frequencies = setups.map(({ model }) => frequencyOf(model));
    this.aligner = createBandAligner(setups, value);
    this.pointing = new SharedPointing(setups);
  }

  /** Takes every band's latest report. `heard` is absent until there have been data. */
  update(reports: readonly BandReport[], heard?: SampleFindings): Alignment {
    // Bands take their gauge from the curves, so one frozen band holds those still.
    const findings = reports.some(({ frozen }) => frozen) ? undefined : heard;
    const { delays } = findings ?? this.value;
    const estimates = this.verdict.judge(
      delays ? reports.map((report, band) => widened(report, band, delays)) : reports,
    );
    const isNews = this.isNews(estimates);
    const value = isNews ? this.revised(estimates, findings) : this.value;
    const { shift, ...alignment } = this.pointing.point(
      this.view(estimates, value),
      value.gauges,
      reports.map(({ pointing }) => pointing),
      this.value.shift,
      isNews && estimates.some(({ state }) => state === 'locked'),
    );
    this.value = { ...value, delays, shift };
    this.sequences = estimates.map(({ lastSequence }) => lastSequence);
    return alignment;
  }

  /** Only new data, or a band that comes or goes, may change what is published. */
  private isNews(estimates: readonly BandEstimate[]): boolean {
    // Earlier releases stored no responses.
    return (
      !this.value.responses ||
      estimates.some(({ state, epoch, lastSequence }, band) => {
        const known = this.value.gauges[band];
        if (state === 'acquiring') return !!known;
        return known?.epoch !== epoch || (state === 'locked' && lastSequence !== this.sequences[band]);
      })
    );
  }

  private revised(estimates: readonly BandEstimate[], findings?: SampleFindings): ArrayMemory {
    const { setups, aligner } = this;
    const standing = findings?.refuted || !hasCurves(this.value.responses) ? undefined : this.value.responses;
    const curves = findings?.curves ?? standing;
    if (!curves || estimates.every(({ state }) => state === 'acquiring')) {
      const { responses } = aligner.align(estimates);
      const own = ({ state, epoch }: BandEstimate): BandGauge | null =>
        state === 'acquiring' ? null : { epoch, joined: false, logScale: 0, phase: [] };
      return { gauges: aligner.memory()?.gauges ?? estimates.map(own), responses };
    }
    this.gauges ??= setups.map(({ model }) => gaugeOf(createModel(model)));
    const value = followCurves(estimates, setups, this.gauges, curves, standing);
    aligner.resume(value);
    return value;
  }

  private view(judged: readonly BandEstimate[], { gauges, responses: kept = [] }: ArrayMemory): Alignment {
    const { frequencies } = this;
    const curved = hasCurves(kept);
    const { estimates, responses } =
      curved && !this.setups[0].nominal ? inAgreement(judged, kept) : { estimates: judged, responses: kept };
    const bands = estimates.map((estimate, band) => {
      const gauge = gauges[band];
      if (!gauge) return estimate;
      return {
        ...estimate,
        gains: curved ? responseGains(responses, frequencies[band]) : inGauge(estimate.gains, gauge),
      };
    });
    return { bands, responses: curved ? withBandsBars(responses, bands, frequencies) : responses };
  }
}

function widened(report: BandReport, band: number, delays: readonly ReceiverDelay[]): BandReport {
  const phaseSigmaDeg = report.phaseSigmaDeg.map((sigma, i) => Math.hypot(sigma, delays[i].phaseSigmaDeg[band]));
  return { ...report, phaseSigmaDeg };
}
