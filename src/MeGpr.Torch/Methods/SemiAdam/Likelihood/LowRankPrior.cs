using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>The weight-space form: rows are Aw plus noise, so K = AAᵀ + I and only P = AᵀA + I is factorised.</summary>
internal sealed class LowRankPrior(IReadOnlyList<Process> processes, Basis[] bases, bool jitters) : ProcessPrior(processes)
{
    private const int Refinements = 3;

    public Basis[] Bases => bases;

    private bool Jitters => jitters;

    public override Conditioned Condition(Rows rows) => new Posterior(rows, this);

    public BlockMatrix Matrix(IReadOnlyList<Functional> functionals, int[]? latents = null) =>
        new(functionals, bases, latents ?? [.. Enumerable.Range(0, bases.Length)]);

    /// <summary>One latent's share of a dimension that runs over all weights.</summary>
    public Tensor WeightsOf(int latent, Tensor all, int dimension) =>
        all.narrow(dimension, bases.Take(latent).Sum(basis => basis.Rank), bases[latent].Rank);

    /// <summary>The values (batch, n, k) of any functional, for k sets of weights.</summary>
    public Func<Functional, Tensor> ValuesAt(Tensor weights) =>
        functional =>
            functional
                .Terms.Select(term =>
                    bases[term.Latent].Apply(term.At ?? functional.At, term.Order, WeightsOf(term.Latent, weights, 1))
                    * term.Coefficient.detach().unsqueeze(-1)
                )
                .DefaultIfEmpty(
                    Float64.Zeros(weights.device, weights.shape[0], 1, 1).expand(-1, functional.At.Count, weights.shape[2])
                )
                .Total();

    public Factor Factorise(Tensor precision) => jitters ? Factor.Of(precision) : Factor.Once(precision);

    /// <summary>The weights given the rows.</summary>
    internal sealed class Posterior : Conditioned
    {
        private readonly LowRankPrior prior;
        private readonly BlockMatrix matrix;
        private readonly Factor factor;
        private readonly Factor? leadingFactor;
        private readonly Dictionary<long, (Tensor Weights, Tensor Errors)> fits = [];

        public Posterior(Rows rows, LowRankPrior prior)
            : base(rows)
        {
            (this.prior, matrix) = (prior, prior.Matrix(rows.Blocks));
            using var precision = matrix.Precision(rows.Leading);
            leadingFactor = rows.Leading > 0 ? prior.Factorise(precision) : null;
            factor = prior.Factorise(matrix.AddGram(precision, rows.Leading));
        }

        /// <summary>(batch, rank, 1): their mean.</summary>
        public Tensor Weights => Fit(Rows.Count).Weights;

        public override Func<Functional, Tensor> Mean(Tensor? targets = null) =>
            prior.ValuesAt(targets is null ? Weights : Regress(targets).Weights);

        /// <summary>A draw's deviation from the mean, from standard normal draws (batch, rank, 1).</summary>
        public Func<Functional, Tensor> Deviation(Tensor draws) => prior.ValuesAt(factor.Colour(draws));

        public override Tensor Covariance(IReadOnlyList<Functional> functionals)
        {
            var root = factor.Whiten(prior.Matrix(functionals).ToDense().mT);
            return root.mT.matmul(root);
        }

        public override Tensor CovarianceAtEachTime(IReadOnlyList<Functional> functionals)
        {
            var root = factor
                .Whiten(prior.Matrix(functionals).ToDense().mT)
                .mT.unflatten(1, functionals.Count, -1)
                .transpose(1, 2);
            return root.matmul(root.mT);
        }

        /// <summary>rᵀK⁻¹r is taken as |e|² + |w|², a minimum, in which the rounding of w counts only to second order.</summary>
        protected override Tensor Squares(long count)
        {
            var (weights, errors) = Fit(count);
            return Dot(errors, errors).Plus(Dot(weights, weights));
        }

        protected override Tensor HalfLogDeterminant(long count) => FactorFor(count).HalfLogDeterminant();

        protected override Tensor Leverages() => matrix.Diagonal(Rows.Leading, factor.Inverse());

        /// <summary>
        /// With w the posterior mean and e = r − Aw, the gradient in A is AP⁻¹ − ewᵀ and that in r is e. In the logarithm of
        /// a column's size it is 1 − (P⁻¹)ⱼⱼ − wⱼ², which needs no pass over the rows. The terms in P⁻¹ are the volume's.
        /// </summary>
        protected override Tensor Surrogate(bool withVolume)
        {
            var (given, targets, (weights, errors)) = (Rows.Leading, Rows.Targets.unsqueeze(2), Fit(Rows.Count));
            var (inverse, leadingInverse) = withVolume ? (factor.Inverse(), leadingFactor?.Inverse()) : (null, null);
            var leading = given > 0 ? Fit(given) : default;
            List<Tensor> parts = [Dot(errors, targets)];
            if (prior.Bases[0].LogScales is not null)
            {
                var inScales =
                    given > 0
                        ? Moment(leadingInverse, leading.Weights) - Moment(inverse, weights)
                        : (-Moment(inverse, weights)).Plus(withVolume ? 1 : 0);
                parts.AddRange(
                    prior.Bases.Select(
                        (basis, latent) =>
                            Dot(prior.WeightsOf(latent, inScales, 1).unflatten(1, basis.Size, -1), basis.LogScales!.unsqueeze(2))
                    )
                );
            }

            if (given > 0)
            {
                parts.Add(-Dot(leading.Errors, targets.narrow(1, 0, given)));
                parts.AddRange(
                    matrix.Surrogates(
                        0,
                        given,
                        leadingInverse?.neg_().Add(inverse!),
                        (errors, weights),
                        (-leading.Errors, leading.Weights)
                    )
                );
            }

            return parts.Concat(matrix.Surrogates(given, Rows.Count, inverse, (errors, weights))).Total();

            static Tensor Moment(Tensor? covariance, Tensor mean) =>
                covariance?.diagonal(0, 1, 2).Plus(mean.squeeze(2).Squared()) ?? mean.squeeze(2).Squared();
        }

        protected override Tensor Quadratic(Tensor columns)
        {
            var (weights, errors) = Regress(columns);
            return errors.mT.matmul(errors).Plus(weights.mT.matmul(weights));
        }

        private (Tensor Weights, Tensor Errors) Fit(long count) =>
            fits.TryGetValue(count, out var fit)
                ? fit
                : fits[count] = Regress(Rows.Targets.detach().narrow(1, 0, count).unsqueeze(2));

        private (Tensor Weights, Tensor Errors) Regress(Tensor targets)
        {
            var weights = FactorFor(targets.shape[1]).Solve(matrix.TransposeTimes(targets));
            var errors = matrix.Residuals(targets, weights);

            // Jitter acts as a tighter prior, and iterative refinement takes its pull out again.
            for (var step = 0; prior.Jitters && step < Refinements; step++)
            {
                weights = weights.Plus(FactorFor(targets.shape[1]).Solve(matrix.TransposeTimes(errors) - weights));
                errors = matrix.Residuals(targets, weights);
            }

            return (weights, errors);
        }

        private Factor FactorFor(long rows) => rows == Rows.Count ? factor : leadingFactor!;
    }
}
