import { extentOf } from '../../audio/bands.js';
import type { Survey } from '../../calibration/evidence/spectrum/survey/surveyor.js';

/** The picture's largest size. A character is about twice as tall as it is wide. */
const [COLUMNS, ROWS] = [64, 16];
const SHAPES = ['on a line', 'in a plane', 'in a volume'];

export function describeLayout({ positions, dimensions }: Survey): string {
  return `${positions.length} microphones ${SHAPES[dimensions - 1]}, ${Math.round(1000 * extentOf(positions).aperture)} mm across`;
}

/** Each channel's name where it lies, with x across and another axis up. Names that would collide move to the right. */
function picture({ positions }: Survey, names: readonly string[], up: number): string {
  const [xs, ys] = [0, up].map((axis) => positions.map((position) => position[axis]));
  const [width, height] = [xs, ys].map((values) => Math.max(...values) - Math.min(...values));
  const perMetre = Math.min(COLUMNS / width, (2 * ROWS) / height);
  const lines = Array<string>(Math.round((height * perMetre) / 2) + 1).fill('');
  for (const i of [...names.keys()].sort((a, b) => xs[a] - xs[b])) {
    const row = Math.round(((Math.max(...ys) - ys[i]) * perMetre) / 2);
    lines[row] = `${`${lines[row]} `.padEnd(2 + Math.round((xs[i] - Math.min(...xs)) * perMetre))}${names[i]}`;
  }
  return lines.join('\n');
}

export function drawLayout(survey: Survey, names: readonly string[]): string {
  const above = `Seen from above, with x across and y up:\n\n${picture(survey, names, 1)}`;
  return survey.dimensions < 3 ? above : `${above}\n\nFrom the side, with z up:\n\n${picture(survey, names, 2)}`;
}
