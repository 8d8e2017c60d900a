import { element, find, setText, type Tone } from '../dom.js';
import { count } from '../format.js';
import type { ArrayView } from '../site.js';
import { STATES } from '../symbols.js';
import { CONDITIONS, type Condition, conditionOf, triage } from '../triage.js';

/** More rows than this slow the page, and nobody reads them. */
const MOST_ROWS = 100;
/** Up to this many arrays are taken in at a glance. */
export const FEW_ARRAYS = 3;

const LABELS: Readonly<Record<Condition, { readonly label: string; readonly tone: Tone }>> = {
  ...STATES,
  stale: { label: '? Out of date', tone: 'bad' },
  problem: { label: '! Problem', tone: 'bad' },
};

/** The count of arrays in each condition, and the filter. The returned function shows them, and gives the rows to list. */
export function createSiteBar(root: HTMLElement, onChange: () => void): (arrays: readonly ArrayView[]) => ArrayView[] {
  const search = find<HTMLInputElement>('input', root);
  let chosen: Condition | undefined;
  search.oninput = onChange;
  const buttons = CONDITIONS.map((condition) => {
    const button = find('.conditions', root).appendChild(element('button', 'badge'));
    button.onclick = () => {
      chosen = chosen === condition ? undefined : condition;
      onChange();
    };
    return { condition, button };
  });

  return (arrays) => {
    root.hidden = arrays.length <= FEW_ARRAYS;
    if (root.hidden) return triage(arrays, { text: '' });
    const conditions = arrays.map(conditionOf);
    for (const { condition, button } of buttons) {
      const { length } = conditions.filter((each) => each === condition);
      setText(button, `${LABELS[condition].label} ${count(length)}`, length > 0 ? LABELS[condition].tone : 'muted');
      button.ariaPressed = String(condition === chosen);
    }
    const passed = triage(arrays, { text: search.value, condition: chosen });
    const rows = passed.slice(0, MOST_ROWS);
    const all = `${count(arrays.length)} arrays`;
    const more = passed.length > rows.length ? '; filter to see others' : '';
    setText(find('output', root), rows.length < arrays.length ? `${rows.length} of ${all}${more}` : all);
    return rows;
  };
}
