import {
  Duration,
  aws_certificatemanager as acm,
  aws_cloudfront as cloudfront,
  aws_cloudfront_origins as origins,
  aws_iam as iam,
} from "aws-cdk-lib";
import type * as lambda from "aws-cdk-lib/aws-lambda";
import type { Construct } from "constructs";
import { AUTHORIZATION_HEADER, VISITOR_HOST_HEADER } from "../../model/protocol/server.ts";
import { explainToNag } from "./policy.ts";

/** The most that CloudFront allows without a raised quota. */
const SILENCE = Duration.seconds(120);
/** A cache policy could carry Authorization too, but CloudFront would then give one reply to visitors who ask at once. */
const NOTE_VISITOR = `function handler(event) {
  var headers = event.request.headers;
  headers["${VISITOR_HOST_HEADER}"] = { value: headers.host.value };
  if (headers.authorization) headers["${AUTHORIZATION_HEADER}"] = { value: headers.authorization.value };
  return event.request;
}`;

/** Puts CloudFront, with no cache, before an endpoint that only it may call. Returns the distribution's host name. */
export function addDistribution(
  scope: Construct,
  endpoint: lambda.WebFunctionEndpoint,
  domain: string,
  certificateArn: string,
): string {
  const access = new cloudfront.FunctionUrlOriginAccessControl(scope, "Access", {
    signing: cloudfront.Signing.SIGV4_ALWAYS_AMZ_AUTH,
  });
  const noteVisitor = new cloudfront.Function(scope, "NoteHost", {
    code: cloudfront.FunctionCode.fromInline(NOTE_VISITOR),
    runtime: cloudfront.FunctionRuntime.JS_2_0,
  });
  const distribution = new cloudfront.Distribution(scope, "Distribution", {
    domainNames: [domain],
    certificate: acm.Certificate.fromCertificateArn(scope, "Certificate", certificateArn),
    minimumProtocolVersion: cloudfront.SecurityPolicyProtocol.TLS_V1_2_2021,
    defaultBehavior: {
      origin: new origins.HttpOrigin(endpoint.domainName, {
        originAccessControlId: access.originAccessControlId,
        readTimeout: SILENCE,
      }),
      allowedMethods: cloudfront.AllowedMethods.ALLOW_ALL,
      cachePolicy: cloudfront.CachePolicy.CACHING_DISABLED,
      originRequestPolicy: cloudfront.OriginRequestPolicy.ALL_VIEWER_EXCEPT_HOST_HEADER,
      viewerProtocolPolicy: cloudfront.ViewerProtocolPolicy.REDIRECT_TO_HTTPS,
      functionAssociations: [{ function: noteVisitor, eventType: cloudfront.FunctionEventType.VIEWER_REQUEST }],
    },
  });
  const conditions = { ArnLike: { "aws:SourceArn": distribution.distributionArn } };
  endpoint.grants.invoke(new iam.ServicePrincipal("cloudfront.amazonaws.com", { conditions }));
  for (const rule of ["CFR1", "CFR2", "CFR3"])
    explainToNag(
      distribution,
      rule,
      "Geographic limits, a firewall and access logs are for the app's owner to choose.",
    );
  return distribution.distributionDomainName;
}
