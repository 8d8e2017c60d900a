import { divideByGains } from '../../correction/divide.js';
import { decodeCovarianceBlock } from '../../wire/covariance-block.js';
import { gainsOf } from '../../wire/gain-update.js';
import { decodeSnapshotBlock } from '../../wire/snapshot-block.js';
import { type TopicAddress, type TopicKind, topicOf } from '../../wire/topics.js';
import { beamMaps, planeOf } from '../beamform.js';
import type { PageConnection } from '../connection.js';
import { type Part, partsOfCovariance } from '../covariance-sample.js';
import { find, setText } from '../dom.js';
import { createSampler } from '../snapshot-sampler.js';
import { changeDetector, type Focus } from './focus.js';

/** What a picture can be made from. */
export const BEAM_TOPICS: readonly TopicKind[] = ['snapshots', 'framed', 'covariances'];
const REFRESH_MS = 2500;
/** Sensors x pixels that one picture may cost. */
const WORK = 1.5e6;
/** From weak to strong, ever lighter, so that the picture reads without colour too. */
const PALETTE = [
  [13, 18, 48],
  [38, 60, 132],
  [32, 132, 168],
  [96, 204, 150],
  [252, 244, 160],
];

function paint(canvas: HTMLCanvasElement, map: Float32Array, peak: number, rangeDb: number): void {
  const size = Math.sqrt(map.length);
  const image = new ImageData(size, size);
  for (const [pixel, share] of map.entries()) {
    const level = (PALETTE.length - 1) * Math.max(0, 1 + (10 * Math.log10(share / peak)) / rangeDb) || 0;
    const step = Math.min(PALETTE.length - 2, Math.floor(level));
    const mixed = PALETTE[step].map((low, channel) => low + (level - step) * (PALETTE[step + 1][channel] - low));
    image.data.set([...mixed, 255], 4 * pixel);
  }
  Object.assign(canvas, { width: size, height: size }).getContext('2d')?.putImageData(image, 0, 0);
}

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
    const colours = PALETTE.map((rgb) => `rgb(${rgb})`);
    find('.scale i', figure).style.background = `linear-gradient(to right, ${colours})`;
  }

  show(focus: Focus): void {
    const { id, description } = focus.array;
    const { state, prefix } = this.#connection;
    this.#focus = focus;
    this.#figure.hidden = description.model === 'matrix';
    find('.beams', this.#figure).classList.toggle('sky', !description.region);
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
      if (block.band === this.#focus.band) parts = partsOfCovariance(block, sensorIds.length);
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

  #draw({ array: { description }, band, gains }: Focus, parts?: readonly Part[]): void {
    const maps: Float32Array[] = [];
    if (parts) {
      const isOk = (sensor: number): boolean => (gains?.sensors[sensor].health ?? 'ok') === 'ok';
      const raw = parts.map(({ readings }) => readings.map((value, at) => (isOk(at >> 1) ? value : Number.NaN)));
      const corrected =
        gains && gains.state !== 'acquiring' ? raw.map((one) => divideByGains(one, gainsOf(gains))) : [];
      const size = Math.min(128, Math.round(Math.sqrt(WORK / description.sensorIds.length)));
      for (const [k, map] of beamMaps(description, band, [...raw, ...corrected], size).entries()) {
        const [panel, { share }] = [Math.floor(k / parts.length), parts[k % parts.length]];
        maps[panel] = map.map((value, pixel) => share * value + (maps[panel]?.[pixel] ?? 0));
      }
    }
    const peaks = maps.map((map) => map.reduce((a, b) => Math.max(a, b)));
    // Random phases leave about 1 / sensors of the power in every place, and that level should still show.
    const rangeDb = Math.round(10 * Math.log10(description.sensorIds.length)) + 3;
    setText(find('.scale span', this.#figure), `−${rangeDb} dB`);
    const [across, up] = planeOf(description).axes.map((axis) => 'xyz'[axis]);
    const view = `live ${description.region ? 'region' : 'sky'}, ${across} across and ${up} up`;
    setText(find('small', this.#figure), parts ? view : 'waiting for a snapshot');
    for (const [k, panel] of this.#figure.querySelectorAll('.beams div').entries()) {
      const canvas = find<HTMLCanvasElement>('canvas', panel);
      if (k < maps.length) paint(canvas, maps[k], Math.max(...peaks), rangeDb);
      else canvas.getContext('2d')?.clearRect(0, 0, canvas.width, canvas.height);
      const peak = k < maps.length ? `: peak ${Math.round(100 * peaks[k])}%` : '';
      setText(find('p', panel), ['Before', 'After'][k] + (peak || (parts ? ': needs a lock' : '')));
    }
  }
}
