import { divideByGains } from '../../correction/divide.js';
import { subsample } from '../../linalg/statistics.js';
import { gainsOf } from '../../wire/gain-update.js';
import type { ArrayDescription } from '../../wire/messages.js';
import { beamMaps, planeOf } from '../beamform.js';
import type { Part } from '../covariance-sample.js';
import { find, setText } from '../dom.js';
import type { Charted, Focus } from '../views/focus.js';

/** Sensors x pixels that one picture may cost. */
const WORK = 1.5e6;
/** A beam is raised to this power to leave only its peak. */
const SHARPNESS = 8;
const TRIED_PARTS = 6;
const CLEARLY_HIGHER = 1.7;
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

function viewOf(description: ArrayDescription, reach: number): string {
  const [across, up] = planeOf(description).axes.map((axis) => 'xyz'[axis]);
  const field = description.region ? 'region' : reach > 1 ? 'sky out to twice the horizon' : 'sky';
  return `${field}, ${across} across and ${up} up`;
}

/** An unknown ramp shifts the whole sky, and can take sources past the horizon. The picture is then made wider. */
function reachOf(focus: Focus<Charted>, parts: readonly Part[]): number {
  if (focus.array.description.region || focus.gains?.anchored) return 1;
  const peaks = (reach: number): number[] => mapsOf(focus, subsample(parts, TRIED_PARTS), true, reach).map(peakOf);
  const near = peaks(1);
  if (near.every((peak) => peak * CLEARLY_HIGHER > 1)) return 1;
  return peaks(2).some((peak, k) => peak > CLEARLY_HIGHER * near[k]) ? 2 : 1;
}

/** The parts as they came and after division by the gains, on one scale. */
export function showBeams(figure: HTMLElement, focus: Focus<Charted>, caption: string, parts?: readonly Part[]): void {
  const { description } = focus.array;
  const reach = parts ? reachOf(focus, parts) : 1;
  const maps = [false, true].flatMap((corrected) => {
    const each = parts ? mapsOf(focus, parts, corrected, reach) : [];
    return parts && each.length > 0 ? [blend(each, parts)] : [];
  });
  const peaks = maps.map(peakOf);
  const rangeDb = prepare(figure, description, parts ? `${caption} ${viewOf(description, reach)}` : caption);
  for (const [k, panel] of figure.querySelectorAll('.beams div').entries()) {
    const canvas = find<HTMLCanvasElement>('canvas', panel);
    if (k < maps.length) paint(canvas, maps[k], Math.max(...peaks), rangeDb);
    else canvas.getContext('2d')?.clearRect(0, 0, canvas.width, canvas.height);
    const peak = k < maps.length ? `: peak ${Math.round(100 * peaks[k])}%` : '';
    setText(find('p', panel), ['Before', 'After'][k] + (peak || (parts ? ': needs a lock' : '')));
  }
}

/** The peaks of the corrected parts, in one picture. The figure is hidden without gains. */
export function showPeaks(figure: HTMLElement, focus: Focus<Charted>, parts: readonly Part[]): void {
  const reach = reachOf(focus, parts);
  const sharpened = mapsOf(focus, parts, true, reach).map((map) => {
    const peak = peakOf(map);
    return map.map((value) => peak * (value / peak) ** SHARPNESS || 0);
  });
  figure.hidden = sharpened.length === 0;
  if (figure.hidden) return;
  const { description } = focus.array;
  const map = blend(sharpened, parts);
  paint(find('canvas', figure), map, peakOf(map), prepare(figure, description, viewOf(description, reach)));
}

/** Writes the caption and the scale, and returns the scale's range in dB. */
function prepare(figure: HTMLElement, { region, sensorIds }: ArrayDescription, caption: string): number {
  // Random phases leave about 1 / sensors of the power in every place, and that level should still show.
  const rangeDb = Math.round(10 * Math.log10(sensorIds.length)) + 3;
  find('.beams', figure).classList.toggle('sky', !region);
  find('.scale i', figure).style.background = `linear-gradient(to right, ${PALETTE.map((rgb) => `rgb(${rgb})`)})`;
  setText(find('.scale span', figure), `−${rangeDb} dB`);
  setText(find('small', figure), caption);
  return rangeDb;
}

/** One for each part, from the healthy sensors; none if there is nothing to correct with. */
function mapsOf(
  { array: { description }, band, gains }: Focus<Charted>,
  parts: readonly Part[],
  corrected: boolean,
  reach: number,
): Float32Array[] {
  const divisors = gains && gains.state !== 'acquiring' ? gainsOf(gains) : undefined;
  if (parts.length === 0 || (corrected && !divisors)) return [];
  const isOk = (sensor: number): boolean => (gains?.sensors[sensor].health ?? 'ok') === 'ok';
  const raw = parts.map(({ readings }) => readings.map((value, at) => (isOk(at >> 1) ? value : Number.NaN)));
  const size = Math.min(128, Math.round(Math.sqrt(WORK / description.sensorIds.length)));
  return beamMaps(
    description,
    band,
    corrected && divisors ? raw.map((one) => divideByGains(one, divisors)) : raw,
    size,
    reach,
  );
}

function blend(maps: readonly Float32Array[], parts: readonly Part[]): Float32Array {
  return maps[0].map((_, pixel) => maps.reduce((total, map, k) => total + parts[k].share * map[pixel], 0));
}

function peakOf(map: Float32Array): number {
  return map.reduce((a, b) => Math.max(a, b));
}
