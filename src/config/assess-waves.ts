import { extentOf } from '../audio/bands.js';
import { principalAxes } from '../models/geometry.js';
import type { FarFieldSpec, NearFieldSpec, Point } from '../models/spec.js';
import type { SteeringModel } from '../models/steering.js';
import type { Assessment } from './assessment.js';
import type { ArrayConfig } from './types.js';

type WaveModelSpec = FarFieldSpec | NearFieldSpec;

/** Neighbours this many wavelengths apart are more likely a mistake of units than a sparse array. */
const IMPLAUSIBLE_WAVELENGTHS = 12;
/** Bands that were chosen to suit the spacing lie below this only if the microphones are metres apart. */
const IMPLAUSIBLE_AUDIO_HZ = 100;
const SMALL_APERTURE_WAVELENGTHS = 0.25;
const FEW_SENSORS = 6;
const SHAPES = ['at almost one point', 'on a line', 'in a plane', 'in three dimensions'];

const rounded = (value: number): number => Number(value.toPrecision(3));
const wavelengthOf = ({ speed, frequencyHz }: WaveModelSpec): number => speed / frequencyHz;

/** From the lowest frequency to the highest. Empty for a matrix model. */
function waveSpecs({ bands }: ArrayConfig): WaveModelSpec[] {
  return bands
    .flatMap(({ model }) => (model.type === 'matrix' ? [] : [model]))
    .sort((a, b) => a.frequencyHz - b.frequencyHz);
}

/** Says so if the positions look like millimetres that were read as metres. */
export function unitWarning(array: ArrayConfig): string | undefined {
  const top = waveSpecs(array).at(-1);
  if (!top || array.unitsKnown) return undefined;
  const { spacing } = extentOf(top.positions);
  const wavelengths = spacing / wavelengthOf(top);
  if (wavelengths < IMPLAUSIBLE_WAVELENGTHS && !(array.bandsChosen && top.frequencyHz < IMPLAUSIBLE_AUDIO_HZ))
    return undefined;
  const measure = array.bandsChosen ? '' : `, ${rounded(wavelengths)} wavelengths at ${top.frequencyHz} Hz`;
  return `Neighbouring sensors are ${rounded(spacing)} m apart${measure}: the positions look like millimetres or centimetres. If so, set units to mm or cm. If they are metres, check the speed, and set units to m.`;
}

/** The usual distance between neighbours, or between rows of sensors where that is larger. */
function aliasingSpacing(positions: readonly Point[]): number {
  const { spacing } = extentOf(positions);
  const rowGaps = [0, 1, 2].map((axis) => {
    const values = positions.map((position) => position[axis]).sort((a, b) => a - b);
    return Math.min(...values.map((value, i) => value - values[i - 1]).filter((gap) => gap > spacing / 100));
  });
  return Math.max(spacing, ...rowGaps.filter(Number.isFinite));
}

function samplingWarnings(specs: readonly WaveModelSpec[]): string[] {
  const { positions, speed } = specs[0];
  const spacing = aliasingSpacing(positions);
  const limit = speed / (2 * spacing);
  const { aperture } = extentOf(positions);
  const list = (bands: readonly WaveModelSpec[]): string =>
    `${bands.map(({ frequencyHz }) => frequencyHz).join(', ')} Hz`;
  const aliased = specs.filter(({ frequencyHz }) => frequencyHz > 1.01 * limit);
  const small = specs.filter((spec) => aperture < SMALL_APERTURE_WAVELENGTHS * wavelengthOf(spec));
  const warnings: string[] = [];
  if (aliased.length > 0) {
    warnings.push(
      `Spatial aliasing at ${list(aliased)}: sensors ${rounded(spacing)} m apart are over half a wavelength apart above ${rounded(limit)} Hz. A regular array then confuses directions, so use lower frequencies if you can. An irregular one only has higher sidelobes.`,
    );
  }
  if (small.length > 0) {
    warnings.push(
      `At ${list(small)} the whole array, ${rounded(aperture)} m, is under a quarter of a wavelength, so all directions look alike and it may never lock. Check the speed and the units, and that frequencies are in hertz.`,
    );
  }
  return warnings;
}

/** Whether listing the sensors backwards gives the same array, turned about its centre. */
function isReversible(positions: readonly Point[]): boolean {
  const tolerance = extentOf(positions).spacing / 100;
  const sums = positions.map((position, i) =>
    position.map((value, axis) => value + positions[positions.length - 1 - i][axis]),
  );
  return sums.every((sum) => sum.every((value, axis) => Math.abs(value - sums[0][axis]) < tolerance));
}

function rampText(array: ArrayConfig, type: WaveModelSpec['type']): string {
  const what =
    type === 'far-field'
      ? 'a phase ramp across the array, which looks like a shift of every direction'
      : 'a ramp or curvature of phase across the array, which looks like a move of every source in this region';
  const { nominal, reference } = array.bands[0];
  const clues = `It is estimated from ${nominal ? 'the nominal gains' : 'gains of 1'}${type === 'far-field' ? ' and the horizon' : ''}`;
  return `${what}. ${clues}${reference ? ' until the reference source fixes it' : '; a reference source would fix it'}`;
}

/** `models` are those of the bands that could be built. */
export function assessWaves(array: ArrayConfig, models: readonly SteeringModel[]): Omit<Assessment, 'problems'> {
  const specs = waveSpecs(array);
  const top = specs[specs.length - 1];
  const sensors = top.positions.length;
  const span = principalAxes(top.positions, wavelengthOf(top)).axes.length;
  const patterns = Math.max(
    top.type === 'far-field' ? span : 0,
    ...models.map(({ ambiguities }) => ambiguities.length),
  );
  const freePhases = sensors - 1 - patterns;

  const hidden = patterns > 0 ? [rampText(array, top.type)] : [];
  if (span === 1) hidden.push('where around the line a source is: mirror images look alike. The gains are unaffected');
  if (span === 2)
    hidden.push("which side of the array's plane a source is on: mirror images look alike. The gains are unaffected");
  if (top.type === 'far-field' && isReversible(top.positions))
    hidden.push('whether the channels are in reverse order, since the array is symmetric');

  const mistakenUnits = unitWarning(array);
  const warnings = mistakenUnits ? [mistakenUnits] : samplingWarnings(specs);
  // Reverberation calibrates any microphones, however few.
  const isAudio = array.bandsChosen === true || (array.sampleRate !== undefined && array.centreHz === undefined);
  if (isAudio && sensors < FEW_SENSORS) {
    warnings.push(
      `Few sensors: ${sensors} microphones need a room with echoes, or sound from many directions, and can hardly show a wrong order.`,
    );
  } else if (freePhases < 1) {
    warnings.push(
      `Too few sensors: any phases of ${sensors} sensors ${SHAPES[span]} fit the data, so none can be found blind. Add sensors, or declare a reference.`,
    );
  } else if (sensors < FEW_SENSORS) {
    warnings.push(
      `Few sensors: ${sensors} can hardly tell sources apart or show a wrong model, so a lock needs one source at a time, from many directions.`,
    );
  }
  const bands = `${array.bands.length > 1 ? 'bands' : 'band'} at ${specs.map(({ frequencyHz }) => frequencyHz).join(', ')} Hz`;
  return {
    summary: `${top.type}, ${sensors} sensors ${SHAPES[span]}, ${rounded(extentOf(top.positions).aperture)} m across; ${bands}`,
    determined: [
      ...(isAudio && freePhases < 1 ? ["each microphone's level, phase and delay, from reverberation"] : []),
      ...(freePhases < 1 ? [] : ["each sensor's level and phase against the others, from sources in several places"]),
      ...(freePhases < 1 || specs.length < 2 ? [] : ["each sensor's delay and polarity, across the bands"]),
      ...(patterns === 0 && models.length > 0 && span > 0 ? ['the phase ramp too, since the sources are close'] : []),
    ],
    hidden,
    warnings,
  };
}
