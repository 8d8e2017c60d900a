import { element, find, list, type TableRow, textRow } from '../dom.js';
import { AMPLITUDE, delay, measurement, PHASE } from '../format.js';
import { type Charted, changeDetector, type Focus } from './focus.js';

function tableRow(): TableRow<readonly string[]> {
  const root = element('tr');
  return { root, show: list(root, () => textRow('td')) };
}

/** The charts' numbers as text, filled only while it is open. */
export function createGainTable(details: HTMLDetailsElement): (focus: Focus<Charted>) => void {
  const showRows = list(find('tbody', details), tableRow);
  const changed = changeDetector();

  return ({ array: { update }, gains }) => {
    if (!details.open || !changed(gains)) return;
    const responses = update?.responses ?? [];
    find('th:last-child', details).hidden = responses.length === 0;
    showRows(
      (gains?.sensors ?? []).map((gain, i) => {
        const cells = [gain.id, gain.health, measurement(AMPLITUDE, gain), measurement(PHASE, gain)];
        const response = responses.at(i);
        return response
          ? [...cells, `${response.polarity < 0 ? 'reversed, ' : ''}${delay(response.delaySeconds)}`]
          : cells;
      }),
    );
  };
}
