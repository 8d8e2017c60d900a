/** Every method works for every model. */
export const RECOVERY_METHODS = [
  'pursuit',
  'kalman',
  'kalman-plain',
  'kalman-aitken',
  'primal-dual',
  'l1',
  'hard-threshold',
  'off-grid',
] as const;

export type RecoveryMethod = (typeof RECOVERY_METHODS)[number];

/** The quickest, and it copes with noise. */
export const DEFAULT_RECOVERY_METHOD: RecoveryMethod = 'pursuit';
