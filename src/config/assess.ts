import { InputError } from '../errors.js';
import { createModel, type Model } from '../models/model.js';
import { createSourceRecoverer } from '../recovery/recoverer.js';
import { assessMatrix } from './assess-matrix.js';
import { assessWaves } from './assess-waves.js';
import type { Assessment } from './assessment.js';
import type { ArrayConfig } from './types.js';

const SCALE = 'a level and phase common to all sensors. The product of the gains is set to 1';

export function assessArray(array: ArrayConfig): Assessment {
  const models: Model[] = [];
  const problems: string[] = [];
  try {
    for (const { model, sky } of array.bands) {
      const built = createModel(model);
      if (built.unsearchable && !sky) throw built.unsearchable;
      models.push(built);
      if (array.sources) createSourceRecoverer(model, array.sources.method);
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    problems.push(error.message);
  }
  const { model } = array.bands[0];
  const assessment =
    model.type === 'matrix'
      ? assessMatrix(model.matrix)
      : assessWaves(
          array,
          models.filter((built) => built.type !== 'matrix'),
        );
  return { ...assessment, hidden: [SCALE, ...assessment.hidden], problems };
}
