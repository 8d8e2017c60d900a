import { type Command, InvalidArgumentError } from 'commander';
import { stringify } from 'csv-stringify/sync';
import { apart } from '../../calibration/evidence/spectrum/survey/embed.js';
import type { Survey } from '../../calibration/evidence/spectrum/survey/surveyor.js';
import { InputError } from '../../errors.js';
import { lengthUnitOf, toMetres } from '../../files/geometry/units.js';
import { checkOutputName } from '../../files/known-formats.js';
import { checkOutput, writeOutput } from '../../files/output.js';
import { openRecordingFiles } from '../../files/recordings/open.js';
import type { RecordingOptions } from '../../files/recordings/types.js';
import type { Point } from '../../models/spec.js';
import { parsePositive } from '../flag-values.js';
import { renderTable } from '../gain-report.js';
import { describeLayout, drawLayout } from '../layout/draw.js';
import { audioOf, SPEED_OF_SOUND, surveyOrRefusal, surveyorFor } from '../layout/listen-for.js';
import { addRecordingFlags } from '../recording-flags.js';
import { createWarn } from '../warn.js';

/** A known distance that differs from the survey's by more than this factor is more likely a slip. */
const IMPLAUSIBLE = 2;

interface KnownDistance {
  /** As the recording numbers them, from 1. */
  readonly channels: readonly number[];
  readonly metres: number;
}

interface Flags extends RecordingOptions {
  readonly out?: string;
  readonly distance?: KnownDistance;
  readonly speed?: number;
}

function parseDistance(text: string): KnownDistance {
  const [, first, second, length, word] = /^(\d+)[,-](\d+)[=:]\s*([\d.]+)\s*([a-zμ]+)$/i.exec(text) ?? [];
  const unit = lengthUnitOf(word);
  if (unit && Number(length) > 0 && Number(first) !== Number(second))
    return { channels: [first, second].map(Number), metres: toMetres(Number(length), unit) };
  throw new InvalidArgumentError('Give two channels and their distance with its unit, such as 1,3=65mm.');
}

function resized(survey: Survey, [a, b]: readonly number[], metres: number): Survey {
  const found = apart(survey.positions[a], survey.positions[b]);
  const factor = metres / found;
  if (Math.max(factor, 1 / factor) > IMPLAUSIBLE) {
    throw new InputError(
      `--distance gives ${1000 * metres} mm, and the sound about ${Math.round(1000 * found)}. Check its channels and its unit.`,
    );
  }
  const positions = survey.positions.map(([x, y, z]): Point => [factor * x, factor * y, factor * z]);
  return { ...survey, positions, errors: survey.errors.map((error) => factor * error) };
}

async function survey(paths: string[], flags: Flags): Promise<void> {
  const { out, distance } = flags;
  const recording = await openRecordingFiles(paths, flags, createWarn());
  if (out !== undefined) {
    checkOutputName(out, 'Positions', ['.csv']);
    await checkOutput(out, recording.files);
  }
  const source = await audioOf(recording, flags);
  const numbers = flags.channels ?? Array.from({ length: source.channels }, (_, k) => k + 1);
  const ends = distance?.channels.map((channel) => numbers.indexOf(channel));
  if (ends?.includes(-1)) throw new InputError(`--distance must name two of the channels ${numbers.join(', ')}.`);
  const surveyor = surveyorFor(source, flags.speed);
  for await (const samples of source.blocks()) surveyor.push(samples);
  const heard = surveyOrRefusal(surveyor.survey(), source, flags.channels);
  const found = distance && ends ? resized(heard, ends, distance.metres) : heard;

  const rowsIn = (perMetre: number, digits: number): string[][] =>
    found.positions.map((position, i) => [
      String(i + 1),
      ...[...position, found.errors[i]].map((metres) => String(Number((perMetre * metres).toFixed(digits)))),
    ]);
  if (out !== undefined) {
    const text = stringify(rowsIn(1, 5), { header: true, columns: ['sensor', 'x', 'y', 'z', 'error_m'] });
    await writeOutput(out, recording.files, (file) => file.writeFile(text));
  }
  const titles = ['channel', 'x mm', 'y mm', 'z mm', 'error mm'];
  const size = distance
    ? 'Its size is fixed by the distance that you gave.'
    : 'Its size may be 10% out. To fix it, measure two microphones that are far apart, and add such as --distance 1,3=65mm.';
  const parts = [
    `${describeLayout(found)}.`,
    drawLayout(found, numbers.map(String)),
    renderTable(
      titles.map((title) => [title, 'right']),
      rowsIn(1000, 1).map((row, i) => row.with(0, String(numbers[i]))),
    ),
    `The layout may be turned or mirrored, as sound cannot show either. ${size}`,
  ];
  process.stdout.write(`${parts.join('\n\n')}\n`);
  if (out !== undefined) process.stderr.write(`Wrote ${out}\n`);
}

export function register(program: Command): void {
  const command = program
    .command('survey')
    .summary("find the microphones' positions from their sound")
    .description('Places 2 to 64 microphones from some seconds of talk in a room, and draws them.')
    .option('--out <file>', 'write the table of positions, in metres, as .csv')
    .option(
      '--distance <a,b=length>',
      'a known distance between two channels, which fixes the size: 1,3=65mm',
      parseDistance,
    )
    .option('--speed <m/s>', `of sound (default: ${SPEED_OF_SOUND})`, parsePositive);
  addRecordingFlags(command)
    .addHelpText('after', '\nExample:\n  gainlock survey take.wav --out microphones.csv --distance 1,3=65mm')
    .action(survey);
}
