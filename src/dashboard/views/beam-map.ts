import { sumsOfCovariance } from '../../calibration/evidence/covariance/data/sums.js';
import { decodeCovarianceBlock } from '../../wire/covariance-block.js';
import { decodeSnapshotBlock } from '../../wire/snapshot-block.js';
import { type TopicAddress, type TopicKind, topicOf } from '../../wire/topics.js';
import { showBeams } from '../charts/beam-pictures.js';
import type { PageConnection } from '../connection.js';
import { type Part, partsOfCovariance } from '../covariance-sample.js';
import { createSampler } from '../snapshot-sampler.js';
import { changeDetector, type Focus } from './focus.js';

/** What a picture can be made from. */
export const BEAM_TOPICS: readonly TopicKind[] = ['snapshots', 'framed', 'covariances'];
const REFRESH_MS = 2500;
/**
 * One live snapshot or covariance, beamformed as it came and after division by the gains. The page listens to the nodes only
 * for as long as it takes to hear that snapshot, so that a fast array does not flood it.
 */
export class BeamMap {
  readonly #figure: HTMLElement;
  readonly #connection: PageConnection;
  readonly #changed = changeDetector();
  #focus?: Focus;
  #sampling?: { readonly add: ReturnType<typeof createSampler>; readonly stop: () => void };
  #dueAt = 0;

  constructor(figure: HTMLElement, connection: PageConnection) {
    this.#figure = figure;
    this.#connection = connection;
  }

  show(focus: Focus): void {
    const { id, description } = focus.array;
    const { state, prefix } = this.#connection;
    this.#focus = focus;
    this.#figure.hidden = description.model === 'matrix';
    if (this.#changed(description, focus.band, state === 'connected')) {
      this.#rest(0);
      this.#draw(focus);
    }
    if (this.#figure.hidden || this.#sampling || state !== 'connected' || Date.now() < this.#dueAt) return;
    const stops = BEAM_TOPICS.map((kind) => this.#connection.listen(topicOf(prefix, kind, { array: id })));
    const stop = (): void => {
      for (const one of stops) one();
    };
    this.#sampling = { add: createSampler(description.sensorIds.length, focus.band), stop };
  }

  receive({ array, kind, name }: TopicAddress, payload: Uint8Array): void {
    if (array !== this.#focus?.array.id || !this.#sampling) return;
    const { sensorIds, frequenciesHz } = this.#focus.array.description;
    let parts: Part[] = [];
    if (kind === 'covariances') {
      const block = decodeCovarianceBlock(payload, { sensors: sensorIds.length, bands: frequenciesHz.length });
      if (block.band === this.#focus.band) parts = partsOfCovariance(sumsOfCovariance(block, sensorIds.length));
    } else {
      const snapshot = this.#sampling.add(name, decodeSnapshotBlock(payload));
      if (snapshot) parts = [{ readings: snapshot.readings, share: 1 }];
    }
    if (parts.length === 0) return;
    this.#rest(REFRESH_MS);
    this.#draw(this.#focus, parts);
  }

  #rest(milliseconds: number): void {
    this.#sampling?.stop();
    this.#sampling = undefined;
    this.#dueAt = Date.now() + milliseconds;
  }

  #draw(focus: Focus, parts?: readonly Part[]): void {
    showBeams(this.#figure, focus, parts ? 'live' : 'waiting for a snapshot', parts);
  }
}
