import type { SensorHealth } from '../../calibration/types.js';
import { someOf } from '../../dashboard/format.js';
import { BEARINGS_MEND, bearingsOf, needsNoCorrection } from '../../wire/bearings.js';
import type { GainUpdate } from '../../wire/gain-update.js';

const TROUBLES: Readonly<Record<Exclude<SensorHealth, 'ok'>, string>> = {
  dead: 'Nothing that the others heard came from there. Check the power and the cable.',
  noisy: 'Much of the signal there fits none of the others. Check the cable, the mounting and the stated position.',
  missing: 'No readings came from there. Check the choice of channels.',
};

/** What the user should do about a recording's last update. `gainFile` is where its gains were written, if they were. */
export function nextSteps({ bands, responses }: GainUpdate, hasPositions: boolean, gainFile?: string): string[] {
  const trusted = bands.filter(({ state }) => state !== 'acquiring');
  const judged = trusted.length > 0 ? trusted : bands;
  const ids = judged[0].sensors.map(({ id }) => id);
  const about = (chosen: readonly string[], advice: string): string[] =>
    chosen.length > 0 ? [`Look at ${chosen.length > 1 ? 'sensors' : 'sensor'} ${someOf(chosen, 12)}. ${advice}`] : [];
  const repairs = Object.entries(TROUBLES).flatMap(([health, advice]) =>
    about(
      ids.filter((_, i) => judged.some(({ sensors }) => sensors[i].health === health)),
      advice,
    ),
  );
  if (trusted.length === 0) {
    const check = hasPositions
      ? 'Check the positions, their units and the order of the channels'
      : 'Check the matrix and the order of the channels';
    return [
      'Mend the cause that is named above, and record again.',
      ...repairs,
      `${check}: gainlock check says what the array can do.`,
    ];
  }
  const reversed = ids.filter((_, i) => responses[i]?.polarity === -1);
  const correction = `Correct a recording with: gainlock apply RECORDING --gains ${gainFile ?? 'gains.json'} --out CORRECTED`;
  const grade = bearingsOf(bands)?.grade;
  const forBearings = `If you need true bearings, record again. ${BEARINGS_MEND}`;
  return [
    ...(grade === 'untrusted' ? [forBearings] : []),
    ...repairs,
    ...about(reversed, 'The polarity is reversed. The gains correct that, or you can swap the wires.'),
    ...(needsNoCorrection(trusted)
      ? ['Use the array as it is.']
      : [...(gainFile ? [] : ['Run the same command with --out gains.json, to save the gains.']), correction]),
    ...(grade === 'rough' ? [forBearings] : []),
  ];
}
