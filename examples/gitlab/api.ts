// An adapter for the issues of a GitLab project. GitLab pages its lists by the Link header.
import { defineApi } from 'got-through/api';
import * as z from 'zod';

const Issue = z.object({ iid: z.number(), title: z.string(), state: z.enum(['opened', 'closed']) });

export const createGitLab = defineApi({
  options: { baseUrl: 'https://gitlab.com/api/v4', errorDetail: true },
  error: { schema: z.object({ message: z.unknown() }) },
  endpoints: {
    listIssues: {
      route: 'GET /projects/{project}/issues',
      query: z.object({ state: Issue.shape.state.optional(), per_page: z.number().max(100).default(100) }),
      reply: z.array(Issue),
      items: (page) => page,
    },
    getIssue: { route: 'GET /projects/{project}/issues/{iid}', reply: Issue },
    createIssue: { route: 'POST /projects/{project}/issues', json: z.object({ title: z.string() }), reply: Issue },
    changeIssue: {
      route: 'PUT /projects/{project}/issues/{iid}',
      json: z.object({ title: z.string().optional(), state_event: z.enum(['close', 'reopen']).optional() }),
      reply: Issue,
    },
    deleteIssue: { route: 'DELETE /projects/{project}/issues/{iid}' },
  },
});
