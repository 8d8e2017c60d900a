import { range } from '../../linalg/statistics.js';
import { levelled } from '../../models/geometry.js';
import { createModel, type Model } from '../../models/model.js';
import { frequencyOf } from '../../models/spec.js';
import type { Delay } from '../../recovery/delays/delay.js';
import { delayReach } from '../../recovery/delays/delay-search.js';
import { Gauge } from '../gauge/gauge.js';
import type { BandEstimate, BandSetup } from '../types.js';
import { BandState } from './band-state.js';
import { nominalDelays, responsesOf } from './responses.js';
import { SharedGauge } from './shared-gauge.js';
import type { AlignerMemory, Alignment, BandAligner, BandGauge } from './types.js';

class WidebandAligner {
  readonly #setups: readonly BandSetup[];
  readonly #frequencies: readonly number[];
  readonly #ascending: readonly number[];
  readonly #model: Model;
  /** The middle band's ambiguities, per hertz. Phases scale with frequency, so they serve for every band. */
  readonly #patterns: readonly Float64Array[];
  readonly #nominalDelays: readonly Delay[];
  readonly #shared: SharedGauge;
  #states: (BandState | undefined)[] = [];
  #remembered: readonly (BandGauge | null)[];

  constructor(setups: readonly BandSetup[], memory?: AlignerMemory) {
    const frequencies = setups.map((setup) => frequencyOf(setup.model));
    this.#setups = setups;
    this.#frequencies = frequencies;
    this.#ascending = range(setups.length).sort((a, b) => frequencies[a] - frequencies[b]);
    const middle = this.#ascending[setups.length >> 1];
    this.#model = createModel(setups[middle].model);
    this.#patterns = this.#model.ambiguities.map((pattern) => pattern.map((v) => v / frequencies[middle]));
    this.#nominalDelays = nominalDelays(setups, frequencies);
    this.#shared = new SharedGauge(this.#model.spherical);
    this.#remembered = memory?.gauges ?? [];
  }

  align(estimates: readonly BandEstimate[]): Alignment {
    this.#states = estimates.map((estimate, band) => this.#nextState(estimate, band));
    this.#remembered = [];
    const trusted = this.#ascending.flatMap((band) => this.#states[band] ?? []);
    const published = trusted.filter((state) => state.published);
    for (const state of trusted) if (!state.published) state.matchScale(published);
    const delays = this.#shared.update(trusted);
    for (const state of trusted) state.published = true;

    const bands = estimates.map((estimate, band) => this.#states[band]?.regauged() ?? estimate);
    if (!delays) return { bands, responses: [] };
    const joined = bands.filter((_, band) => this.#states[band]?.joined);
    return { bands, responses: responsesOf(joined, delays, this.#nominalDelays, delayReach(this.#frequencies)) };
  }

  memory(): AlignerMemory | undefined {
    const gauges = this.#states.map((state) => state?.gauge() ?? null);
    return gauges.some((gauge) => gauge) ? { gauges } : undefined;
  }

  #nextState(estimate: BandEstimate, band: number): BandState | undefined {
    if (estimate.state === 'acquiring') return undefined;
    const state = this.#states[band];
    if (state?.estimate.epoch === estimate.epoch) {
      state.observe(estimate);
      return state;
    }
    const frequencyHz = this.#frequencies[band];
    const patterns = this.#patterns.map((pattern) => pattern.map((value) => value * frequencyHz));
    const { sensors, gaugeIsExact } = this.#model;
    const { nominal } = this.#setups[band];
    const facts = { frequencyHz, gauge: new Gauge(sensors, patterns), nominal, firmAnchor: gaugeIsExact };
    return new BandState(facts, estimate, this.#remembered[band]);
  }
}

/** Gives an array's bands one ramp and one common phase, and fits each sensor's response across them. */
export function createBandAligner(setups: readonly BandSetup[], stored?: AlignerMemory): BandAligner {
  const { model } = setups[setups.length >> 1];
  const isNeeded = setups.length > 1 && model.type !== 'matrix';
  let memory = stored;
  let active: WidebandAligner | undefined;
  let wasLevel = false;
  const positions = model.type === 'far-field' && levelled(model.positions, model.speed / model.frequencyHz);
  const onLevelGround = positions && setups.map((setup) => ({ ...setup, model: { ...setup.model, positions } }));
  return {
    align(estimates): Alignment {
      if (!isNeeded) return { bands: estimates, responses: [] };
      // A band may be moved along any ramp, however far, which on uneven ground would put several times the sensors'
      // heights into their phases. Covariances settle that ramp themselves, so for them the ground counts as level.
      const kinds = estimates
        .filter(({ state }) => state !== 'acquiring')
        .map(({ evidence }) => evidence === 'covariance');
      const isLevel = kinds.includes(true) && (wasLevel || !kinds.includes(false));
      if (!active || (onLevelGround && isLevel !== wasLevel))
        active = new WidebandAligner((isLevel && onLevelGround) || setups, memory);
      wasLevel = isLevel;
      const alignment = active.align(estimates);
      memory = active.memory();
      return alignment;
    },
    resume(gauges): void {
      [memory, active] = [gauges, undefined];
    },
    memory: () => (isNeeded ? memory : undefined),
  };
}
