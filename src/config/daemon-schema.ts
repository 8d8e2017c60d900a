import { z } from 'zod';

/** The top-level keys that concern the daemon alone. */
export const daemonKeys = {
  prefix: z.string().default('gainlock'),
  state: z.strictObject({ directory: z.string().default('state') }).prefault({}),
};
