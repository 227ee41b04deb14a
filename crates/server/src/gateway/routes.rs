//! HTTP in front of the gateway's calls. Nothing here decides who may do what.

mod auth;
mod events;
mod graph;

use std::{error::Error, time::Duration};

use axum::{
    Router,
    body::{Body, to_bytes},
    http::{
        HeaderValue, Method, StatusCode,
        header::{AUTHORIZATION, CACHE_CONTROL, CONTENT_TYPE, RETRY_AFTER},
    },
    middleware,
    response::{IntoResponse, Response},
    routing::{get, post},
};
use http_body_util::LengthLimitError;
use serde::{Serialize, de::DeserializeOwned};
use tower_http::cors::{AllowOrigin, CorsLayer};
use vouchdb::{DatabaseId, Json};

use super::{CallError, Code, Gateway, Guard, Result, SetupError, errors_as_json};

/// The largest value that a database takes. The server's own limit is usually lower.
const MAX_BODY_BYTES: usize = 3 << 20;

/// Enough for the largest body at half a megabit a second. A slower one only holds a connection.
const BODY_TIMEOUT: Duration = Duration::from_secs(60);

/// How long a browser may remember a preflight's answer.
const CORS_MAX_AGE: Duration = Duration::from_secs(600);

const OPENAPI: &str = include_str!("openapi.json");

pub(super) fn router(gateway: &Gateway) -> Router {
    let guard = || Guard::authenticate(gateway);
    let node = get(graph::get).put(graph::put).patch(graph::patch).delete(graph::remove);
    let query = get(graph::query_by_url).post(graph::query_by_body);
    let edges = get(graph::edges).post(graph::link).put(graph::link).delete(graph::unlink);
    let events =
        get(events::stream).route_layer(guard()).layer(middleware::map_request(events::lift_token));
    let router = Router::new()
        .route("/auth/register", post(auth::register))
        .route("/auth/login", post(auth::login))
        .route("/auth/anonymous", post(auth::anonymous))
        .route("/auth/link", post(auth::link).route_layer(guard()))
        .route("/auth/refresh", post(auth::refresh).route_layer(guard()))
        .route("/auth/logout", post(auth::logout).route_layer(guard()))
        .route("/auth/me", get(auth::me).route_layer(guard()))
        .route("/v1/{database}/nodes", post(graph::create).route_layer(guard()))
        .route("/v1/{database}/nodes/{*id}", node.route_layer(guard()))
        .route("/v1/{database}/query", query.route_layer(guard()))
        .route("/v1/{database}/edges", edges.route_layer(guard()))
        .route("/v1/{database}/events", events)
        .route("/v1/profiles/{address}", get(graph::profile))
        .route("/openapi.json", get(async || ([(CONTENT_TYPE, "application/json")], OPENAPI)))
        .with_state(gateway.clone())
        .merge(gateway.metrics().router())
        .layer(middleware::map_response(errors_as_json));
    gateway.0.cors.iter().fold(router, |router, cors| router.layer(cors.clone()))
}

pub(super) fn cors(origins: &[String]) -> Result<Option<CorsLayer>, SetupError> {
    let parse = |origin: &String| {
        let is_bare =
            origin.split_once("://").is_some_and(|(_, it)| !it.is_empty() && !it.contains('/'));
        HeaderValue::from_str(&origin.to_lowercase()).ok().filter(|_| is_bare).ok_or_else(|| {
            SetupError::Invalid(format!(
                "{origin:?} is not an origin: give * or one like https://app.example, with no path"
            ))
        })
    };
    let allowed = match origins {
        [] => return Ok(None),
        _ if origins.iter().any(|origin| origin == "*") => AllowOrigin::any(),
        _ => AllowOrigin::list(origins.iter().map(parse).collect::<Result<Vec<_>, _>>()?),
    };
    let layer = CorsLayer::new()
        .allow_origin(allowed)
        .allow_methods([Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE])
        .allow_headers([AUTHORIZATION, CONTENT_TYPE])
        .expose_headers([RETRY_AFTER])
        .max_age(CORS_MAX_AGE);
    Ok(Some(layer))
}

fn reply(status: StatusCode, value: &impl Serialize) -> Result<Response> {
    let body = serde_json::to_vec(value).map_err(CallError::internal)?;
    let headers = [(CONTENT_TYPE, "application/json"), (CACHE_CONTROL, "no-store")];
    Ok((status, headers, body).into_response())
}

/// Reads a body. Its `Content-Type` is ignored: tokens are never sent unasked, as cookies are, so a
/// form on another site gains nothing by posting here.
async fn text(body: Body, most: usize) -> Result<String> {
    let slow = |_| CallError::new(Code::Timeout, "the body did not arrive in time");
    let read = tokio::time::timeout(BODY_TIMEOUT, to_bytes(body, most)).await.map_err(slow)?;
    let bytes = read.map_err(|error| {
        let mut causes = std::iter::successors(Some(&error as &dyn Error), |&it| it.source());
        match causes.any(|cause| cause.is::<LengthLimitError>()) {
            true => CallError::new(Code::TooLarge, "the body is too large"),
            false => CallError::invalid(format_args!("the body cannot be read: {error}")),
        }
    })?;
    String::from_utf8(bytes.into()).map_err(|_| CallError::invalid("the body is not UTF-8"))
}

async fn value(body: Body) -> Result<Json> {
    Json::parse(&text(body, MAX_BODY_BYTES).await?).map_err(CallError::invalid)
}

/// An object of arguments. No body at all is an empty one.
async fn arguments<T: DeserializeOwned>(body: Body, most: usize) -> Result<T> {
    let text = text(body, most).await?;
    let text = Some(text.trim()).filter(|text| !text.is_empty()).unwrap_or("{}");
    if !text.starts_with('{') {
        return Err(CallError::invalid("the body must be a JSON object"));
    }
    serde_json::from_str(text)
        .map_err(|cause| CallError::invalid(format_args!("the body is malformed: {cause}")))
}

fn database_id(text: &str) -> Result<DatabaseId> {
    text.parse().map_err(|_| CallError::not_found(format_args!("the database {text:?}")))
}
