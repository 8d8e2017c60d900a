import type { LockState, SensorHealth } from '../calibration/types.js';
import type { Tone } from './dom.js';

// Every state has a word and a shape as well as a colour.

export const STATES: Readonly<Record<LockState, { readonly label: string; readonly tone: Tone }>> = {
  locked: { label: '✓ Locked', tone: 'good' },
  holding: { label: '‖ Holding', tone: 'warn' },
  acquiring: { label: '○ Acquiring', tone: 'warn' },
};

/** SVG paths about one unit in radius, to be filled. */
export const MARKERS: Readonly<Record<SensorHealth, { readonly path: string; readonly tone: Tone }>> = {
  ok: { path: 'M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0z', tone: 'good' },
  noisy: { path: 'M0-1.4 1.4 1.1H-1.4z', tone: 'warn' },
  dead: { path: 'M-.9-1.4 0-.5.9-1.4 1.4-.9.5 0 1.4.9.9 1.4 0 .5-.9 1.4-1.4.9-.5 0-1.4-.9z', tone: 'bad' },
  missing: { path: 'M-1.2-1.2H1.2V1.2H-1.2zM-.7-.7V.7H.7V-.7z', tone: 'muted' },
};
