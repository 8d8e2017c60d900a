import type { ConnectionState, PageConnection } from '../connection.js';
import { find, setNotice, setText, type Tone } from '../dom.js';
import type { Login } from '../session.js';

const BADGES: Readonly<Record<ConnectionState, readonly [string, Tone]>> = {
  connecting: ['○ Connecting', 'muted'],
  connected: ['● Connected', 'good'],
  disconnected: ['✕ Disconnected', 'bad'],
  refused: ['○ Not logged in', 'muted'],
};

const OUTAGE = 'The daemon or its broker cannot be reached. This page keeps trying, and will reconnect by itself.';

function refusalOf({ state, login, session }: PageConnection): string {
  if (state !== 'refused' || !login) return '';
  return session?.role === 'node'
    ? 'That is a node’s login. Use a viewer’s or an operator’s.'
    : 'Wrong username or password.';
}

/** The state of the connection, and the login. */
export function createHeader(connection: PageConnection, logIn: (login?: Login) => void): () => void {
  const form = find<HTMLFormElement>('#login');
  const account = find('#account');
  const field = (name: string): HTMLInputElement => find(`[name=${name}]`, form);
  let asked = false;

  form.onsubmit = (event) => {
    event.preventDefault();
    asked = false;
    logIn({ username: field('username').value, password: field('password').value });
    field('password').value = '';
  };
  account.onclick = () => {
    asked = !connection.login && !asked;
    if (connection.login) logIn();
    show();
  };

  function show(): void {
    const { state, session, login } = connection;
    setText(find('#connection'), ...BADGES[state]);
    setNotice(find('#banner'), state === 'disconnected' ? OUTAGE : '', 'bad');
    setText(find('#login-error'), refusalOf(connection));
    account.hidden = !session?.loginOffered || (state === 'refused' && session.loginRequired);
    setText(account, login && state !== 'refused' ? `Log out ${login.username}` : login || asked ? 'Cancel' : 'Log in');
    const wanted = asked || state === 'refused';
    const opening = wanted && form.hidden;
    form.hidden = !wanted;
    if (opening) field(login ? 'password' : 'username').focus();
  }
  return show;
}
