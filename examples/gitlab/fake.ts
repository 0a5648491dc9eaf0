// As much of GitLab as the adapter uses. It throttles every fourth request.
import { startFaultServer, type FaultServer } from 'got-through/testing';

export function startFakeGitLab(): Promise<FaultServer> {
  const issues = new Map<number, { iid: number; title: string; state: string }>();
  let lastId = 0;
  return startFaultServer(({ method, url, body }, index) => {
    if (index % 4 === 3) return { status: 429, headers: { 'retry-after': '0' } };
    const { pathname, searchParams } = new URL(url, 'http://gitlab.test');
    const given = JSON.parse(String(body) || '{}') as { title?: string; state_event?: string };
    if (method === 'POST') {
      issues.set(++lastId, { iid: lastId, title: given.title ?? '', state: 'opened' });
      return { status: 201, body: issues.get(lastId) };
    }
    if (pathname.endsWith('/issues')) {
      const [page, size] = [Number(searchParams.get('page') ?? 1), Number(searchParams.get('per_page'))];
      const found = [...issues.values()].filter(({ state }) => state === (searchParams.get('state') ?? state));
      searchParams.set('page', String(page + 1));
      const headers = page * size < found.length ? { link: `<${pathname}?${searchParams}>; rel="next"` } : undefined;
      return { headers, body: found.slice((page - 1) * size, page * size) };
    }
    const issue = issues.get(Number(pathname.split('/').at(-1)));
    if (!issue) return { status: 404, body: { message: '404 Issue Not Found' } };
    if (method === 'DELETE') return issues.delete(issue.iid) ? 204 : 404;
    issue.title = given.title ?? issue.title;
    if (given.state_event) issue.state = given.state_event === 'close' ? 'closed' : 'opened';
    return { body: issue };
  });
}
