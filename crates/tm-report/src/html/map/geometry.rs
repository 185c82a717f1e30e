//! Points, lines and boxes on the page.

/// `[right, down]`.
pub(super) type Point = [f64; 2];

pub(super) fn distance(a: Point, b: Point) -> f64 {
    let (dx, dy) = (a[0] - b[0], a[1] - b[1]);
    (dx * dx + dy * dy).sqrt()
}

/// The point at `radius` from `centre`, `angle` radians clockwise from the right.
pub(super) fn around(centre: Point, radius: f64, angle: f64) -> Point {
    [centre[0] + radius * angle.cos(), centre[1] + radius * angle.sin()]
}

/// How far `point` is from the nearest point of a line.
pub(super) fn distance_to_line(point: Point, [a, b]: [Point; 2]) -> f64 {
    let (dx, dy) = (b[0] - a[0], b[1] - a[1]);
    let along = ((point[0] - a[0]) * dx + (point[1] - a[1]) * dy) / (dx * dx + dy * dy + 1e-12);
    let along = along.clamp(0.0, 1.0);
    distance(point, [a[0] + along * dx, a[1] + along * dy])
}

/// Whether two lines cross. Those that share an end do not.
pub(super) fn cross([a, b]: [Point; 2], [c, d]: [Point; 2]) -> bool {
    let side = |p: Point, q: Point, r: Point| {
        (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])
    };
    side(a, b, c) * side(a, b, d) < 0.0 && side(c, d, a) * side(c, d, b) < 0.0
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Disc {
    pub(super) centre: Point,
    pub(super) radius: f64,
}

impl Disc {
    /// The room between two discs, which is negative if they overlap.
    pub(super) fn gap(self, other: Self) -> f64 {
        distance(self.centre, other.centre) - self.radius - other.radius
    }
}

/// An upright rectangle.
#[derive(Debug, Clone, Copy)]
pub(super) struct Frame {
    pub(super) low: Point,
    pub(super) high: Point,
}

impl Frame {
    pub(super) fn of_size(size: Point) -> Self {
        Self { low: [0.0; 2], high: size }
    }

    /// The smallest that holds `points`.
    pub(super) fn holding(points: impl IntoIterator<Item = Point>) -> Self {
        let empty = Self { low: [f64::MAX; 2], high: [f64::MIN; 2] };
        points.into_iter().fold(empty, |Self { low, high }, [x, y]| Self {
            low: [low[0].min(x), low[1].min(y)],
            high: [high[0].max(x), high[1].max(y)],
        })
    }

    pub(super) fn size(self) -> Point {
        [self.high[0] - self.low[0], self.high[1] - self.low[1]]
    }

    pub(super) fn centre(self) -> Point {
        [0, 1].map(|axis| self.low[axis].midpoint(self.high[axis]))
    }

    pub(super) fn shrunk(self, margin: f64) -> Self {
        Self { low: self.low.map(|x| x + margin), high: self.high.map(|x| x - margin) }
    }

    /// The point in it that is nearest to `point`.
    pub(super) fn nearest(self, [x, y]: Point) -> Point {
        [x.max(self.low[0]).min(self.high[0]), y.max(self.low[1]).min(self.high[1])]
    }

    pub(super) fn holds(self, point: Point) -> bool {
        self.nearest(point) == point
    }

    pub(super) fn overlaps(self, other: Self) -> bool {
        (0..2).all(|axis| self.low[axis] < other.high[axis] && other.low[axis] < self.high[axis])
    }

    pub(super) fn touches(self, disc: Disc) -> bool {
        distance(self.nearest(disc.centre), disc.centre) < disc.radius
    }

    pub(super) fn is_crossed_by(self, line: [Point; 2]) -> bool {
        let other = [[self.low[0], self.high[1]], [self.high[0], self.low[1]]];
        cross(line, [self.low, self.high]) || cross(line, other)
    }

    /// `points`, moved and scaled to fill it; by one factor for both axes if they `keep_shape`.
    pub(super) fn fit(self, points: &[Point], keep_shape: bool) -> Vec<Point> {
        let own = Self::holding(points.iter().copied());
        let mut scales = [0, 1].map(|axis| self.size()[axis] / own.size()[axis].max(1e-9));
        // Points that lie on a line but for rounding stay on it.
        let most = scales[0].min(scales[1]) * if keep_shape { 1.0 } else { 3.0 };
        scales = scales.map(|scale| scale.min(most));
        let (from, to) = (own.centre(), self.centre());
        points
            .iter()
            .map(|p| [0, 1].map(|axis| to[axis] + scales[axis] * (p[axis] - from[axis])))
            .collect()
    }
}
