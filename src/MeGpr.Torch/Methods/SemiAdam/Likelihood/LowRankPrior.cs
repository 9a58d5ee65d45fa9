using MeGpr.Torch.Kernels;
using MeGpr.Torch.Methods.Collocation;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>The weight-space form: rows are Aw plus noise, so K = AAᵀ + I and only P = AᵀA + I is factorised.</summary>
internal sealed class LowRankPrior(IReadOnlyList<Process> processes, int[] ranks) : ProcessPrior(processes)
{
    public Basis[] Bases { get; } = [.. processes.Zip(ranks, (process, rank) => new Basis(process, rank))];

    public override Conditioned Condition(Rows rows) => new Posterior(rows, this);

    /// <summary>A for the functionals, as a constant, and its non-zero pieces, which carry the gradient.</summary>
    public (Tensor Matrix, List<(Tensor Values, Func<Tensor, Tensor> Window)> Pieces) Matrix(
        IReadOnlyList<Functional> functionals
    )
    {
        var times = functionals[0].At.Times;
        var matrix = Float64.Zeros(times.device, times.shape[0], functionals.Sum(each => each.At.Count), ranks.Sum());
        var pieces = new List<(Tensor Values, Func<Tensor, Tensor> Window)>();
        var next = 0L;
        foreach (var functional in functionals)
        {
            var first = next;
            next += functional.At.Count;
            foreach (var latent in functional.Terms.Select(term => term.Latent).Distinct())
            {
                var values = Bases[latent].Combine(functional.At, functional.TermsOf(latent));
                pieces.Add((values, whole => WeightsOf(latent, whole.narrow(1, first, functional.At.Count), 2)));
                pieces[^1].Window(matrix).copy_(values.detach());
            }
        }

        return (matrix, pieces);
    }

    /// <summary>One latent's share of a dimension that runs over all weights.</summary>
    public Tensor WeightsOf(int latent, Tensor all, int dimension) =>
        all.narrow(dimension, ranks.Take(latent).Sum(), ranks[latent]);

    private sealed class Posterior : Conditioned
    {
        private readonly LowRankPrior prior;
        private readonly List<(Tensor Values, Func<Tensor, Tensor> Window)> pieces;
        private readonly Tensor matrix;
        private readonly Tensor leadingPrecision;
        private readonly Factor factor;
        private Factor? leadingFactor;

        public Posterior(Rows rows, LowRankPrior prior)
            : base(rows)
        {
            this.prior = prior;
            (matrix, pieces) = prior.Matrix(rows.Blocks);
            Tensor leading = matrix.narrow(1, 0, rows.Leading),
                rest = matrix.narrow(1, rows.Leading, rows.Count - rows.Leading);
            leadingPrecision = Float64.Identity(matrix.shape[2], matrix.device).PlusProduct(leading.mT, leading);
            factor = Factor.Of(leadingPrecision.PlusProduct(rest.mT, rest));
        }

        public override Func<Functional, Tensor> Mean(Tensor targets)
        {
            var weights = Regress(targets).Weights;
            return functional =>
                functional
                    .Terms.Select(term =>
                        prior.Bases[term.Latent].Apply(functional.At, term.Order, prior.WeightsOf(term.Latent, weights, 1))
                        * term.Coefficient.unsqueeze(-1)
                    )
                    .Total()
                    .detach();
        }

        public override Tensor Covariance(IReadOnlyList<Functional> functionals)
        {
            var root = factor.Whiten(prior.Matrix(functionals).Matrix.mT);
            return root.mT.matmul(root);
        }

        /// <summary>With w the posterior mean and e = r − Aw, the gradient in A is AP⁻¹ − ewᵀ and that in r is e.</summary>
        protected override (Tensor Value, Tensor Surrogate) LossParts(long given)
        {
            var targets = Rows.Targets.unsqueeze(2);
            var (value, weights, errors) = Parts(targets.detach());
            var inverse = factor.Inverse();
            Tensor inMatrix;
            if (given == 0)
            {
                inMatrix = (-errors * weights.mT).PlusProduct(matrix, inverse);
            }
            else
            {
                var leading = Parts(targets.detach().narrow(1, 0, given));
                var rest = Rows.Count - given;
                inMatrix = cat(
                    [
                        cat([-errors.narrow(1, 0, given), leading.Errors], 2)
                            .matmul(cat([weights, leading.Weights], 2).mT)
                            .PlusProduct(matrix.narrow(1, 0, given), inverse - FactorFor(given).Inverse()),
                        (-errors.narrow(1, given, rest) * weights.mT).PlusProduct(matrix.narrow(1, given, rest), inverse),
                    ],
                    1
                );
                value -= leading.Value;
                errors.narrow(1, 0, given).sub_(leading.Errors);
            }

            var inPieces = pieces
                .Where(piece => piece.Values.requires_grad)
                .Select(piece => Dot(piece.Window(inMatrix), piece.Values));
            return (value, inPieces.Append(Dot(errors, targets)).Total());
        }

        protected override Tensor Quadratic(Tensor columns)
        {
            var (weights, errors) = Regress(columns);
            return errors.mT.matmul(errors).Plus(weights.mT.matmul(weights));
        }

        /// <summary>rᵀK⁻¹r is taken as |e|² + |w|², a minimum, in which the rounding of w counts only to second order.</summary>
        private (Tensor Value, Tensor Weights, Tensor Errors) Parts(Tensor targets)
        {
            var (weights, errors) = Regress(targets);
            return (
                FactorFor(targets.shape[1]).HalfLogDeterminant().Plus(Dot(errors, errors).Plus(Dot(weights, weights)), 0.5),
                weights,
                errors
            );
        }

        private (Tensor Weights, Tensor Errors) Regress(Tensor targets)
        {
            var used = matrix.narrow(1, 0, targets.shape[1]);
            var weights = FactorFor(targets.shape[1]).Solve(used.mT.matmul(targets));
            return (weights, targets - used.matmul(weights));
        }

        private Factor FactorFor(long rows) => rows == Rows.Count ? factor : leadingFactor ??= Factor.Of(leadingPrecision);
    }
}
