import { createRandom, WAVELENGTH } from '../../simulators/index.js';

/** The same random layout in the xy plane, on a square with this side in wavelengths. */
export function scatteredArray(sensors: number, wavelengths: number) {
  const random = createRandom('scattered');
  const coordinate = () => random.uniform(-0.5, 0.5) * wavelengths * WAVELENGTH;
  return Array.from({ length: sensors }, () => [coordinate(), coordinate(), 0]);
}
