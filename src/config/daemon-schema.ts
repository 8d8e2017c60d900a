import { z } from 'zod';
import { DEFAULT_PREFIX } from '../wire/topics.js';
import { filePath } from './file-path.js';

const LEVEL = String.raw`[^/+#\p{Cc}]+`;

const prefix = z
  .string()
  .max(200)
  .regex(new RegExp(`^(?!\\$)${LEVEL}(/${LEVEL})*$`, 'u'), 'Use topic levels such as site/gainlock, without + # or $');

export const daemonName = z
  .string()
  .regex(/^[\w.-]{1,64}$/, 'Use 1 to 64 letters, digits, dots, dashes or underscores');

const history = z.strictObject({
  intervalMs: z.int().min(100).default(10_000),
  /** For each array. 0 keeps no history. */
  maxMegabytes: z.number().min(0).default(256),
});

/** The top-level keys that concern the daemon alone. */
export const daemonKeys = {
  prefix: prefix.default(DEFAULT_PREFIX),
  name: daemonName.optional(),
  workers: z.int().min(1).max(256).optional(),
  nodeWaitMs: z.int().min(20).max(600_000).default(1000),
  staleAfterMs: z.int().min(2000).max(86_400_000).default(30_000),
  publish: z.strictObject({ json: z.boolean().default(true), state: z.boolean().default(true) }).prefault({}),
  state: z.strictObject({ directory: filePath.prefault('state'), history: history.prefault({}) }).prefault({}),
};
