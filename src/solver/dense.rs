//! Dense linear algebra: by nalgebra, or by LAPACK under the feature `lapack`.

use ndarray::{Array1, Array2};

/// Eigenvalues as (real, imaginary); `None` if the iteration fails.
pub fn eigenvalues(matrix: &Array2<f64>) -> Option<Vec<(f64, f64)>> {
    if matrix.iter().any(|entry| !entry.is_finite()) {
        return None;
    }
    // A triangular matrix with a constant diagonal is defective, and iterative answers for it are far off.
    let zero_where = |side: fn(&usize, &usize) -> bool| {
        matrix.indexed_iter().all(|((row, column), entry)| !side(&row, &column) || *entry == 0.0)
    };
    if zero_where(usize::lt) || zero_where(usize::gt) {
        return Some(matrix.diag().iter().map(|&entry| (entry, 0.0)).collect());
    }
    backend::eigenvalues(matrix)
}

/// The inverse of a symmetric matrix; `None` unless it is safely positive definite.
pub fn inverse_of_definite(matrix: &Array2<f64>) -> Option<Array2<f64>> {
    let sizes = matrix.diag().mapv(f64::sqrt);
    let unscale = |matrix: &Array2<f64>| {
        Array2::from_shape_fn(matrix.dim(), |(row, column)| {
            matrix[(row, column)] / (sizes[row] * sizes[column])
        })
    };
    let unit = unscale(matrix);
    if unit.iter().any(|entry| !entry.is_finite()) {
        return None;
    }
    let inverse = backend::inverse_of_definite(&unit)?;
    inverse.diag().iter().all(|entry| (0.0..1e12).contains(entry)).then(|| unscale(&inverse))
}

fn norm(vector: &Array1<f64>) -> f64 {
    vector.iter().map(|entry| entry * entry).sum::<f64>().sqrt()
}

/// The largest modulus among the eigenvalues of a linear map, by Arnoldi's method with at most `dimension` vectors.
pub fn spectral_radius(
    start: Array1<f64>,
    dimension: usize,
    mut map: impl FnMut(&Array1<f64>) -> Option<Array1<f64>>,
) -> Option<f64> {
    let mut basis = vec![&start / norm(&start)];
    let mut projected = Array2::zeros((dimension, dimension));
    for column in 0..dimension {
        let mut image = map(&basis[column])?;
        for _ in 0..2 {
            for (row, vector) in basis.iter().enumerate() {
                let share = (vector * &image).sum();
                projected[(row, column)] += share;
                image.scaled_add(-share, vector);
            }
        }
        let length = norm(&image);
        if length < 1e-5 || column + 1 == dimension {
            break;
        }
        projected[(column + 1, column)] = length;
        basis.push(image / length);
    }
    let used = projected.slice(ndarray::s![..basis.len(), ..basis.len()]).to_owned();
    Some(eigenvalues(&used)?.iter().map(|(real, imaginary)| real.hypot(*imaginary)).fold(0.0, f64::max))
}

/// Solves `map(x) = side` to three digits by the generalised conjugate residual method, which equals GMRES. It gives
/// what it has after `dimension` vectors, or when `map` fails; `None` if that is nothing.
pub fn solve_by_krylov(
    side: &Array1<f64>,
    dimension: usize,
    mut map: impl FnMut(&Array1<f64>) -> Option<Array1<f64>>,
) -> Option<Array1<f64>> {
    let (mut answer, mut left) = (Array1::zeros(side.len()), side.clone());
    let mut found: Vec<(Array1<f64>, Array1<f64>)> = Vec::new();
    while found.len() < dimension && norm(&left) > 1e-3 * norm(side) {
        let mut direction = &left / norm(&left);
        let Some(mut image) = map(&direction) else { break };
        for (earlier, earlier_image) in &found {
            let share = (earlier_image * &image).sum();
            image.scaled_add(-share, earlier_image);
            direction.scaled_add(-share, earlier);
        }
        let length = norm(&image);
        if length < 1e-6 {
            break;
        }
        let (direction, image) = (direction / length, image / length);
        let share = (&image * &left).sum();
        answer.scaled_add(share, &direction);
        left.scaled_add(-share, &image);
        found.push((direction, image));
    }
    (!found.is_empty()).then_some(answer)
}

/// Each of the `size` rows holds a row of a symmetric matrix and then of the identity, which becomes the inverse.
/// False unless the matrix is positive definite. It allocates nothing, for use on millions of tiny ones.
pub fn invert_definite(rows: &mut [f64], size: usize) -> bool {
    let width = 2 * size;
    for pivot in 0..size {
        let own = rows[pivot * width + pivot];
        if own <= 0.0 || own.is_nan() {
            return false;
        }
        rows[pivot * width..][..width].iter_mut().for_each(|entry| *entry /= own);
        for row in (0..size).filter(|row| *row != pivot) {
            let factor = rows[row * width + pivot];
            (pivot..width)
                .for_each(|column| rows[row * width + column] -= factor * rows[pivot * width + column]);
        }
    }
    true
}

/// Solves a tiny system in place: each of the `size` rows holds its coefficients and then any right sides.
/// An unknown that the system does not determine is zero.
pub fn eliminate(rows: &mut [f64], size: usize) {
    let width = rows.len().checked_div(size).unwrap_or(0);
    for pivot in 0..size {
        let (before, rest) = rows.split_at_mut(pivot * width);
        let (own, after) = rest.split_at_mut(width);
        // Callers scale each row to a unit diagonal that dominates its column, so no exchange of rows is needed.
        if own[pivot] != 1.0 {
            let inverse = if own[pivot].abs() > 1e-9 { 1.0 / own[pivot] } else { 0.0 };
            own[pivot..].iter_mut().for_each(|entry| *entry *= inverse);
        }
        // By index, as cutting into chunks divides, which costs more than a small system's sums.
        for (others, count) in [(before, pivot), (after, size - pivot - 1)] {
            for row in 0..count {
                let other = &mut others[row * width + pivot..(row + 1) * width];
                let factor = other[0];
                if factor != 0.0 {
                    other.iter_mut().zip(&own[pivot..]).for_each(|(entry, own)| *entry -= factor * own);
                }
            }
        }
    }
}

#[cfg(not(feature = "lapack"))]
mod backend {
    use nalgebra::{DMatrix, Schur, SymmetricEigen};
    use ndarray::{Array2, Axis};

    fn converted(matrix: &Array2<f64>) -> DMatrix<f64> {
        DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |row, column| matrix[(row, column)])
    }

    pub fn eigenvalues(matrix: &Array2<f64>) -> Option<Vec<(f64, f64)>> {
        let most_sweeps = 30 * matrix.nrows().max(10);
        if matrix == matrix.t() {
            let found = SymmetricEigen::try_new(converted(matrix), f64::EPSILON, most_sweeps)?;
            return Some(found.eigenvalues.iter().map(|&value| (value, 0.0)).collect());
        }
        // nalgebra's iteration has no exceptional shifts, so it can stall on a regular pattern or a tight cluster.
        // Another basis ends the first, and a wider tolerance the second.
        let mut similar = matrix.clone();
        for tolerance in [f64::EPSILON, 1e-14, 1e-12, 1e-10, 1e-8] {
            if let Some(schur) = Schur::try_new(converted(&similar), tolerance, most_sweeps) {
                let values = schur.complex_eigenvalues();
                // A double root may get the square root of a rounding error below zero, which `max` makes zero.
                return Some(
                    values
                        .iter()
                        .map(|value| (value.re, value.im.abs().max(0.0).copysign(value.im)))
                        .collect(),
                );
            }
            turn(&mut similar);
        }
        None
    }

    /// Changes the basis by a rotation of each two neighbouring axes, which keeps the eigenvalues.
    fn turn(matrix: &mut Array2<f64>) {
        for axis in 1..matrix.nrows() {
            for lines in [Axis(1), Axis(0)] {
                for mut line in matrix.lanes_mut(lines) {
                    let (first, second) = (line[axis - 1], line[axis]);
                    line[axis - 1] = 0.8 * first + 0.6 * second;
                    line[axis] = 0.8 * second - 0.6 * first;
                }
            }
        }
    }

    pub fn inverse_of_definite(matrix: &Array2<f64>) -> Option<Array2<f64>> {
        let inverse = converted(matrix).cholesky()?.inverse();
        Some(Array2::from_shape_fn(matrix.dim(), |place| inverse[place]))
    }
}

#[cfg(feature = "lapack")]
mod backend {
    use ndarray::Array2;
    use ndarray_linalg::{EigVals, InverseC};

    pub fn eigenvalues(matrix: &Array2<f64>) -> Option<Vec<(f64, f64)>> {
        Some(matrix.eigvals().ok()?.iter().map(|value| (value.re, value.im)).collect())
    }

    pub fn inverse_of_definite(matrix: &Array2<f64>) -> Option<Array2<f64>> {
        matrix.invc().ok()
    }
}
