//! Distance on the Earth.

use super::raw;

/// The mean radius, taking the Earth as a sphere.
const EARTH_KM: f64 = 6371.0;

/// A circle on the map: degrees, and kilometres.
#[derive(Debug, Clone, Copy, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Circle {
    latitude: f64,
    longitude: f64,
    radius: f64,
}

impl Circle {
    pub(super) fn parse(operand: &str) -> Option<Self> {
        let circle: Self = serde_json::from_str(operand).ok()?;
        let sound = on_earth(circle.latitude, circle.longitude) && circle.radius >= 0.0;
        (sound && operand.starts_with('{')).then_some(circle)
    }

    /// Whether `value` has coordinates, at the top or else under `location`, that lie within.
    pub(super) fn holds(&self, value: &str) -> bool {
        let place = point(value).or_else(|| point(raw::member(value, "location")?));
        place.is_some_and(|(latitude, longitude)| {
            let half = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
            let narrowing = latitude.to_radians().cos() * self.latitude.to_radians().cos();
            let haversine =
                half(latitude - self.latitude) + narrowing * half(longitude - self.longitude);
            2.0 * EARTH_KM * haversine.sqrt().min(1.0).asin() <= self.radius
        })
    }
}

fn point(value: &str) -> Option<(f64, f64)> {
    let number = |name| raw::member(value, name)?.parse().ok();
    let pair = |latitude, longitude| Some((number(latitude)?, number(longitude)?));
    pair("latitude", "longitude").or_else(|| pair("lat", "lon")).filter(|at| on_earth(at.0, at.1))
}

/// Some maps count longitude from 0 to 360.
fn on_earth(latitude: f64, longitude: f64) -> bool {
    latitude.abs() <= 90.0 && (-180.0..=360.0).contains(&longitude)
}
