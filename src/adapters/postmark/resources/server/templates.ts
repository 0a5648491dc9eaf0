import * as z from 'zod';
import type { Endpoints } from '../../http/endpoint.js';
import { paged } from '../../fields/filters.js';
import * as input from '../../fields/input.js';
import {
  acknowledgement,
  anyFields,
  each,
  fields,
  flag,
  list,
  nullableText,
  number,
  optional,
  text,
} from '../../fields/reply.js';
import { choice, textOrNull } from '../../fields/sdk-types.js';

const content = input.optional({
  ...each(input.text, 'Subject', 'HtmlBody', 'TextBody', 'LayoutTemplate'),
  TemplateType: input.oneOf<'Standard' | 'Layout'>(),
});
const changes = input.fields({ ...content, ...input.optional({ Name: input.text, Alias: input.text }) });

const summaryFields = {
  TemplateId: number,
  Active: flag,
  Name: text,
  TemplateType: choice,
  ...each(nullableText, 'Alias', 'LayoutTemplate'),
};
const summary = fields(summaryFields);
const template = fields({
  ...summaryFields,
  Subject: textOrNull,
  ...each(nullableText, 'HtmlBody', 'TextBody'),
  AssociatedServerId: number,
});

const position = number.nullish();
/** A part of the template that was not sent counts as valid. */
const validatedPart = z.preprocess(
  (part) => part ?? { ContentIsValid: true },
  fields({
    ContentIsValid: flag,
    ValidationErrors: list(fields({ Message: text, Line: position, CharacterPosition: position })),
    RenderedContent: textOrNull,
  }),
);

export const templates = {
  getTemplates: {
    route: 'GET /templates',
    query: input.fields({
      ...paged,
      ...input.optional({ templateType: input.oneOf<'All' | 'Standard' | 'Layout'>(), layoutTemplate: input.text }),
    }),
    reply: fields({ TotalCount: number, Templates: list(summary) }),
    pages: { items: 'Templates', windowed: false },
  },
  getTemplate: { route: 'GET /templates/{idOrAlias}', reply: template },
  // Postmark answers these two with the summary alone, so the other fields are empty.
  createTemplate: { route: 'POST /templates/', json: changes, reply: template },
  editTemplate: { route: 'PUT /templates/{idOrAlias}', json: changes, reply: template },
  deleteTemplate: { route: 'DELETE /templates/{idOrAlias}', reply: acknowledgement },
  validateTemplate: {
    route: 'POST /templates/validate',
    idempotent: true,
    reports: true,
    json: input.fields({
      ...content,
      ...input.optional({ TestRenderModel: input.model, InlineCssForHtmlTestRender: input.flag }),
    }),
    reply: fields({
      AllContentIsValid: flag,
      SuggestedTemplateModel: anyFields,
      ...each(validatedPart, 'Subject', 'HtmlBody', 'TextBody'),
    }),
  },
} as const satisfies Endpoints;

const pushed = fields({ ...each(text, 'Action', 'Alias', 'Name', 'TemplateType'), TemplateId: optional(number) });

export const accountTemplates = {
  pushTemplates: {
    route: 'PUT /templates/push',
    reports: true,
    json: input.fields({ SourceServerID: input.id, DestinationServerID: input.id, PerformChanges: input.flag }),
    reply: fields({ TotalCount: number, Templates: list(pushed) }),
  },
} as const satisfies Endpoints;
