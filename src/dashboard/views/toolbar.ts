import { gainUpdateToJson } from '../../wire/gain-update-json.js';
import type { ResponseMessage } from '../../wire/messages.js';
import { topicOf } from '../../wire/topics.js';
import type { PageConnection } from '../connection.js';
import { element, find, list, setNotice, setText, textRow } from '../dom.js';
import { bandName } from '../format.js';
import type { ArrayView } from '../site.js';
import type { Choose, Focus } from './focus.js';

const REPLY_WAIT_MS = 10_000;
const DONE = { freeze: 'Frozen.', resume: 'Resumed.', reset: 'Reset: acquiring afresh.' } as const;
type ButtonAction = keyof typeof DONE;

function adviceFor({ array, gains }: Focus): string {
  if (array.staleness) return '';
  if (!gains) return 'No gains yet. They appear once the nodes have published a batch of snapshots.';
  if (gains.frozen) return 'Frozen: these gains stand, whatever the data say, until an operator resumes.';
  if (gains.state === 'acquiring') return 'Acquiring: there are no trustworthy gains for this band yet.';
  return gains.state === 'holding' ? 'Holding: recent data say nothing reliable, so the last good gains stand.' : '';
}

/** The file that `gainlock apply` and a config's `nominal` take. */
function download({ id, update }: ArrayView): void {
  if (!update) return;
  const blob = new Blob([JSON.stringify(gainUpdateToJson(update))], { type: 'application/json' });
  const link = Object.assign(element('a'), { href: URL.createObjectURL(blob), download: `${id}-gains.json` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), REPLY_WAIT_MS);
}

/** The heading of the chosen band, the choice of sensor, and the operator's requests. */
export class Toolbar {
  readonly #connection: PageConnection;
  readonly #sensor = find<HTMLSelectElement>('#sensor');
  readonly #showSensors = list(this.#sensor, () => textRow('option'));
  #pending?: { readonly transaction: string; readonly array: string; readonly command: ButtonAction };
  #timer?: number;

  constructor(connection: PageConnection, choose: Choose) {
    this.#connection = connection;
    this.#sensor.onchange = () => choose({ sensor: this.#sensor.selectedIndex });
  }

  show(focus: Focus): void {
    const { array, band, sensor, gains } = focus;
    const { sensorIds, frequenciesHz, model } = array.description;
    setText(find('#detail-title'), model === 'matrix' ? array.id : `${array.id} at ${bandName(frequenciesHz[band])}`);
    setNotice(find('#advice'), adviceFor(focus));
    this.#followUp(focus);
    this.#showSensors(
      sensorIds.map((id, i) =>
        (gains?.sensors[i].health ?? 'ok') === 'ok' ? id : `${id} (${gains?.sensors[i].health})`,
      ),
    );
    if (this.#sensor.selectedIndex !== sensor) this.#sensor.selectedIndex = sensor;

    const frozen = array.update?.bands.map((each) => each.frozen) ?? [false];
    const useful = { freeze: frozen.includes(false), resume: frozen.includes(true), reset: true };
    for (const command of ['freeze', 'resume', 'reset'] as const) {
      Object.assign(find(`#${command}`), {
        hidden: this.#connection.session?.role !== 'operator',
        disabled: array.staleness !== '' || !useful[command],
        onclick: () => this.#request(array.id, command),
      });
    }
    Object.assign(find('#download'), { disabled: !array.update, onclick: () => download(array) });
  }

  receive(payload: Uint8Array): void {
    const response: ResponseMessage = JSON.parse(new TextDecoder().decode(payload));
    if (response.transaction !== this.#pending?.transaction) return;
    const reply = response.status === 'ok' ? DONE[this.#pending.command] : `Refused: ${response.error}`;
    this.#say(reply, reply === DONE.reset ? reply : '');
  }

  /** A reply is of one array, and that of a reset holds only until the next lock. */
  #followUp({ array, gains }: Focus): void {
    if (this.#pending && this.#pending.array !== array.id) {
      this.#pending = undefined;
      this.#say('', '');
    }
    if (find('#reply').textContent === DONE.reset && gains?.state === 'locked')
      this.#say('Reset, and locked again.', '');
  }

  #request(array: string, command: ButtonAction): void {
    const warning = `Reset ${array}? Its gains are forgotten, and consumers have none to trust until it locks again.`;
    if (command === 'reset' && !confirm(warning)) return;
    const transaction = `dashboard-${Math.random().toString(36).slice(2)}`;
    this.#pending = { transaction, array, command };
    this.#connection.publish(topicOf(this.#connection.prefix, 'request', { array, name: command }), { transaction });
    this.#say('Asking the daemon…', 'The daemon has not replied.');
  }

  #say(now: string, later: string): void {
    setText(find('#reply'), now);
    clearTimeout(this.#timer);
    this.#timer = window.setTimeout(() => setText(find('#reply'), later), REPLY_WAIT_MS);
  }
}
