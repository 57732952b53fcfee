//! Dense linear algebra for the whole crate: eigenvalues, inverses, two Krylov methods, and Gauss-Jordan elimination of
//! tiny systems. Eigenvalues and inverses come from nalgebra, or from LAPACK under the feature `lapack`.

use ndarray::{Array1, Array2};

/// A matrix with a unit diagonal counts as singular if its inverse has a diagonal entry of this size.
const MAX_INVERSE_DIAGONAL: f64 = 1e12;
/// Arnoldi's method has found an invariant subspace if a new vector is shorter than this.
const ARNOLDI_BREAKDOWN: f64 = 1e-5;
/// The Krylov solver stops at this relative residual, or if a new direction's image is shorter than `KRYLOV_BREAKDOWN`.
const KRYLOV_TOLERANCE: f64 = 1e-3;
const KRYLOV_BREAKDOWN: f64 = 1e-6;
/// `eliminate` takes an unknown to be undetermined if its pivot is no larger than this.
const MIN_PIVOT: f64 = 1e-9;

/// The eigenvalues, each as its real and its imaginary part. Returns `None` if the iteration fails.
pub fn eigenvalues(matrix: &Array2<f64>) -> Option<Vec<(f64, f64)>> {
    if matrix.iter().any(|entry| !entry.is_finite()) {
        return None;
    }
    // The eigenvalues of a triangular matrix are its diagonal. If that is constant, the matrix may be defective, and an
    // iteration would be far off.
    let zero_where = |side: fn(&usize, &usize) -> bool| {
        matrix.indexed_iter().all(|((row, column), entry)| !side(&row, &column) || *entry == 0.0)
    };
    if zero_where(usize::lt) || zero_where(usize::gt) {
        return Some(matrix.diag().iter().map(|&entry| (entry, 0.0)).collect());
    }
    backend::eigenvalues(matrix)
}

/// The inverse of a symmetric matrix, or `None` unless it is safely positive definite. The matrix is first scaled to a
/// unit diagonal, so that the answer does not depend on the units of its variables.
pub fn inverse_of_definite(matrix: &Array2<f64>) -> Option<Array2<f64>> {
    let sizes = matrix.diag().mapv(f64::sqrt);
    let scaled = |matrix: &Array2<f64>| {
        Array2::from_shape_fn(matrix.dim(), |(row, column)| {
            matrix[(row, column)] / (sizes[row] * sizes[column])
        })
    };
    let unit = scaled(matrix);
    if unit.iter().any(|entry| !entry.is_finite()) {
        return None;
    }
    let inverse = backend::inverse_of_definite(&unit)?;
    inverse.diag().iter().all(|entry| (0.0..MAX_INVERSE_DIAGONAL).contains(entry)).then(|| scaled(&inverse))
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
        // A second pass of Gram-Schmidt removes the rounding error of the first.
        for _ in 0..2 {
            for (row, vector) in basis.iter().enumerate() {
                let projection = (vector * &image).sum();
                projected[(row, column)] += projection;
                image.scaled_add(-projection, vector);
            }
        }
        let length = norm(&image);
        if length < ARNOLDI_BREAKDOWN || column + 1 == dimension {
            break;
        }
        projected[(column + 1, column)] = length;
        basis.push(image / length);
    }
    let used = projected.slice(ndarray::s![..basis.len(), ..basis.len()]).to_owned();
    Some(eigenvalues(&used)?.iter().map(|(real, imaginary)| real.hypot(*imaginary)).fold(0.0, f64::max))
}

/// Solves `map(x) = right` to three digits by the generalised conjugate residual method, which is equivalent to GMRES.
/// It stops early after `dimension` directions or when `map` fails, and returns `None` if it found no direction.
pub fn solve_by_krylov(
    right: &Array1<f64>,
    dimension: usize,
    mut map: impl FnMut(&Array1<f64>) -> Option<Array1<f64>>,
) -> Option<Array1<f64>> {
    let mut answer = Array1::zeros(right.len());
    let mut residual = right.clone();
    // Each direction is kept with its image under `map`. The images are orthonormal.
    let mut directions: Vec<(Array1<f64>, Array1<f64>)> = Vec::new();
    while directions.len() < dimension && norm(&residual) > KRYLOV_TOLERANCE * norm(right) {
        let mut direction = &residual / norm(&residual);
        let Some(mut image) = map(&direction) else { break };
        for (earlier, earlier_image) in &directions {
            let projection = (earlier_image * &image).sum();
            image.scaled_add(-projection, earlier_image);
            direction.scaled_add(-projection, earlier);
        }
        let length = norm(&image);
        if length < KRYLOV_BREAKDOWN {
            break;
        }
        direction /= length;
        image /= length;
        let projection = (&image * &residual).sum();
        answer.scaled_add(projection, &direction);
        residual.scaled_add(-projection, &image);
        directions.push((direction, image));
    }
    (!directions.is_empty()).then_some(answer)
}

/// Turns `[A | I]`, stored by rows, into `[I | A⁻¹]` for a symmetric matrix `A` of this `size`. Returns false unless
/// `A` is positive definite. It allocates nothing, because it is called on millions of tiny matrices.
pub fn invert_definite(rows: &mut [f64], size: usize) -> bool {
    let width = 2 * size;
    for pivot in 0..size {
        let diagonal = rows[pivot * width + pivot];
        if diagonal <= 0.0 || diagonal.is_nan() {
            return false;
        }
        rows[pivot * width..][..width].iter_mut().for_each(|entry| *entry /= diagonal);
        for row in (0..size).filter(|row| *row != pivot) {
            let factor = rows[row * width + pivot];
            (pivot..width)
                .for_each(|column| rows[row * width + column] -= factor * rows[pivot * width + column]);
        }
    }
    true
}

/// Turns `[A | B]`, stored by rows, into `[I | A⁻¹·B]` for a tiny matrix `A` of this `size`. An unknown that the system
/// does not determine is set to zero. Rows are not exchanged, so `A` should be definite or diagonally dominant.
pub fn eliminate(rows: &mut [f64], size: usize) {
    let width = rows.len().checked_div(size).unwrap_or(0);
    for pivot in 0..size {
        let (before, remaining) = rows.split_at_mut(pivot * width);
        let (pivot_row, after) = remaining.split_at_mut(width);
        if pivot_row[pivot] != 1.0 {
            let inverse = if pivot_row[pivot].abs() > MIN_PIVOT { 1.0 / pivot_row[pivot] } else { 0.0 };
            pivot_row[pivot..].iter_mut().for_each(|entry| *entry *= inverse);
        }
        // The rows are indexed directly, because `chunks` needs a division, which costs more than a tiny system's sums.
        for (others, count) in [(before, pivot), (after, size - pivot - 1)] {
            for row in 0..count {
                let other = &mut others[row * width + pivot..(row + 1) * width];
                let factor = other[0];
                if factor != 0.0 {
                    for (entry, value) in other.iter_mut().zip(&pivot_row[pivot..]) {
                        *entry -= factor * value;
                    }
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
        // This is the limit that LAPACK uses.
        let max_sweeps = 30 * matrix.nrows().max(10);
        if matrix == matrix.t() {
            let eigen = SymmetricEigen::try_new(converted(matrix), f64::EPSILON, max_sweeps)?;
            return Some(eigen.eigenvalues.iter().map(|&value| (value, 0.0)).collect());
        }
        // nalgebra's iteration has no exceptional shifts, so it can stall on a regular pattern or a tight cluster.
        // A change of basis cures the first, and a looser tolerance the second.
        let mut similar = matrix.clone();
        for tolerance in [f64::EPSILON, 1e-14, 1e-12, 1e-10, 1e-8] {
            if let Some(schur) = Schur::try_new(converted(&similar), tolerance, max_sweeps) {
                let values = schur.complex_eigenvalues();
                // At a double root, rounding error can make the imaginary part NaN, which `max` turns into zero.
                return Some(
                    values
                        .iter()
                        .map(|value| (value.re, value.im.abs().max(0.0).copysign(value.im)))
                        .collect(),
                );
            }
            rotate(&mut similar);
        }
        None
    }

    /// Rotates each pair of neighbouring axes by the angle whose cosine is 0.8, which keeps the eigenvalues.
    fn rotate(matrix: &mut Array2<f64>) {
        for axis in 1..matrix.nrows() {
            for lines in [Axis(1), Axis(0)] {
                for mut line in matrix.lanes_mut(lines) {
                    let first = line[axis - 1];
                    let second = line[axis];
                    line[axis - 1] = 0.8 * first + 0.6 * second;
                    line[axis] = 0.8 * second - 0.6 * first;
                }
            }
        }
    }

    pub fn inverse_of_definite(matrix: &Array2<f64>) -> Option<Array2<f64>> {
        let inverse = converted(matrix).cholesky()?.inverse();
        Some(Array2::from_shape_fn(matrix.dim(), |index| inverse[index]))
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
