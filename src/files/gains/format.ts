import { InputError } from '../../errors.js';

/** The version of the JSON, CSV and .npy gain files. It rises only for a change that an older reader would misread. */
export const GAIN_FILE_VERSION = 1;

export function checkVersion(path: string, version: number | undefined): void {
  if (version === undefined || version <= GAIN_FILE_VERSION) return;
  throw new InputError(
    `${path} is a version ${version} gain file, but this gainlock reads up to version ${GAIN_FILE_VERSION}. Upgrade gainlock.`,
  );
}

/** A gain given as a level and a phase. */
export function fromPolar(decibels: number, degrees: number): [re: number, im: number] {
  const [amplitude, phase] = [10 ** (decibels / 20), (degrees * Math.PI) / 180];
  return [amplitude * Math.cos(phase), amplitude * Math.sin(phase)];
}

export function toPolar({ re, im }: { re: number; im: number }): { decibels: number; degrees: number } {
  return { decibels: 20 * Math.log10(Math.hypot(re, im)), degrees: (Math.atan2(im, re) * 180) / Math.PI };
}
