using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>The paper's form: the full covariance matrix of the rows, for any kernel.</summary>
internal sealed class DensePrior(IReadOnlyList<Process> processes) : ProcessPrior(processes)
{
    public override Conditioned Condition(Rows rows) => new Posterior(rows, Processes);

    private sealed class Posterior : Conditioned
    {
        private readonly IReadOnlyList<Process> processes;
        private readonly List<(Tensor Values, long Row, long Column)> lowerBlocks = [];
        private readonly Factor factor;

        public Posterior(Rows rows, IReadOnlyList<Process> processes)
            : base(rows)
        {
            this.processes = processes;
            var matrix = diag_embed(ones_like(rows.Targets));
            foreach (var (a, row) in rows.Placed())
            {
                foreach (var (b, column) in rows.Placed().TakeWhile(other => other.First <= row))
                {
                    var values = a.Covariance(b, processes);
                    lowerBlocks.Add((values, row, column));

                    // The factorisation reads the lower triangle only.
                    var place = Window(matrix, values, row, column);
                    place.copy_(place.Plus(values.detach()));
                }
            }

            factor = Factor.Of(matrix);
        }

        public override Func<Functional, Tensor> Mean(Tensor? targets = null)
        {
            var weights = factor.Solve(targets ?? Rows.Targets.detach().unsqueeze(2));
            return functional => Cross(functional).matmul(weights);
        }

        public override Tensor Covariance(IReadOnlyList<Functional> functionals)
        {
            var explained = factor.Whiten(cat([.. functionals.Select(Cross)], 1).mT);
            var prior = cat([.. functionals.Select(a => cat([.. functionals.Select(b => a.Covariance(b, processes))], 2))], 1);
            return prior - explained.mT.matmul(explained);
        }

        protected override Tensor Squares(long count) =>
            Quadratic(Rows.Targets.detach().narrow(1, 0, count).unsqueeze(2)).view(-1);

        protected override Tensor HalfLogDeterminant(long count) => factor.Leading(count).HalfLogDeterminant();

        protected override Tensor Leverages() =>
            (-factor.Inverse().diagonal(0, 1, 2).narrow(1, Rows.Leading, Rows.Count - Rows.Leading)).Plus(1);

        /// <summary>The gradient in K is W = (K⁻¹ − ααᵀ)/2 with α = K⁻¹r, and that in r is α.</summary>
        protected override Tensor Surrogate(bool withVolume)
        {
            var (targets, given) = (Rows.Targets.unsqueeze(2), Rows.Leading);
            var (alpha, twiceW) = Parts(factor, targets.detach(), withVolume);
            if (given > 0)
            {
                var leading = Parts(factor.Leading(given), targets.detach().narrow(1, 0, given), withVolume);
                alpha.narrow(1, 0, given).sub_(leading.Alpha);
                Window(twiceW, leading.TwiceW, 0, 0).sub_(leading.TwiceW);
            }

            var inBlocks = lowerBlocks
                .Where(block => block.Values.requires_grad)
                .Select(block =>
                    Dot(Window(twiceW, block.Values, block.Row, block.Column), block.Values)
                        .Times(block.Row == block.Column ? 0.5 : 1)
                );
            return inBlocks.Append(Dot(alpha, targets)).Total();
        }

        protected override Tensor Quadratic(Tensor columns)
        {
            var whitened = factor.Leading(columns.shape[1]).Whiten(columns);
            return whitened.mT.matmul(whitened);
        }

        private static (Tensor Alpha, Tensor TwiceW) Parts(Factor factor, Tensor targets, bool withVolume)
        {
            var alpha = factor.Solve(targets);

            // The inverse is symmetric and stored by columns; its transpose has the blocks' layout.
            return (alpha, withVolume ? factor.Inverse().mT.AddProduct(-alpha, alpha.mT) : -alpha * alpha.mT);
        }

        private static Tensor Window(Tensor matrix, Tensor like, long row, long column) =>
            matrix.narrow(1, row, like.shape[1]).narrow(2, column, like.shape[2]);

        private Tensor Cross(Functional functional) =>
            cat([.. Rows.Blocks.Select(block => functional.Covariance(block, processes))], 2).detach();
    }
}
