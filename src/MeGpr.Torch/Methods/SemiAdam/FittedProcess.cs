using MeGpr.Torch.Expressions;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>A finished trial. It holds no tensors: each question rebuilds the posterior, so there is nothing to dispose.</summary>
internal sealed class FittedProcess(Trial trial, ComputeDevice device)
{
    private const int AnchorsAtOnce = 16;
    private const int ValuesAtOnce = 2048;

    private static readonly FitWarning JointBias = new(
        "biased-objective",
        "The joint objective favours parameters that make the equations easy to satisfy, so the estimates may be far off and the intervals "
            + "do not allow for it. Use the conditional objective unless you are studying the paper's method."
    );

    private readonly Design design = trial.Design;

    public Trial Trial => trial;

    /// <summary>For each latent state, the amplitude and the kernel's hyperparameters in the data's units, named like <c>x.length</c>.</summary>
    public OrderedDictionary<string, double> Hyperparameters()
    {
        var named = new OrderedDictionary<string, double>();
        foreach (var (latent, state) in design.Form.Latents.Index())
        {
            var (name, raw) = (design.Model.States[state].Name, trial.Hyperparameters(latent));
            named[$"{name}.amplitude"] = trial.Scales[latent] * Math.Exp(raw[0]);
            foreach (var (each, value) in design.Options.Kernel.Hyperparameters.Zip(raw.Skip(1)))
            {
                named[$"{name}.{each.Name}"] =
                    each.Kind == HyperparameterKind.Real ? value : Math.Exp(value) * (each.IsTime ? trial.Span : 1);
            }
        }

        return named;
    }

    public PathPosterior Posterior(int state, int derivative, double[] times)
    {
        var resolved = Devices.Resolve(device);
        using var scope = NewDisposeScope();
        var quantity = design.Compile(
            Enumerable
                .Range(0, derivative)
                .Aggregate(design.Form.InLatents(Expr.State(state)), (lower, _) => design.Form.Differentiate(lower))
        );
        KernelCheck.Require(design.Options.Kernel, design.Form.Split(quantity.Variables.Max()).Order, resolved);
        var inference = new Inference(trial, resolved);
        var rows = inference.Covariance([quantity], times).Chunk(times.Length + design.Parameters);
        return new(times, inference.Means([quantity], times), [.. rows.Take(times.Length).Select(row => row[..times.Length])]);
    }

    public Solution ToSolution(CancellationToken cancellation)
    {
        using var scope = NewDisposeScope();
        var inference = new Inference(trial, Devices.Resolve(device));
        var (count, covariance) = (design.Parameters, inference.ParameterCovariance);
        double[] parameters =
        [
            .. design.Model.Parameters.Select(
                (parameter, i) =>
                    new[] { parameter.Lower, parameter.Upper }.FirstOrDefault(
                        bound =>
                            StepPlan.IsOnBound(
                                trial.Packed[i],
                                bound,
                                1 / covariance[i * count + i],
                                0.1 * trial.ParameterSizes[i]
                            ),
                        trial.Packed[i]
                    )
            ),
        ];
        double[][] fitted = [.. design.Channels.Zip(trial.Run.Series, (channel, series) =>
            {
                Linearisable[] measured = [design.Compile(design.Form.InLatents(channel.Value))];
                return series.Times.Chunk(ValuesAtOnce).SelectMany(times => inference.Means(measured, times)).ToArray();
            })];
        return new()
        {
            Failure = trial.Failure
                ?? (
                    fitted.All(values => values.All(double.IsFinite))
                        ? null
                        : "The fitted path is not finite. Use the default method, gauss-newton."
                ),
            Parameters = parameters,
            Covariance = (i, j) => covariance[i * count + j],
            NoiseSds = inference.NoiseSds,
            Fitted = [fitted],
            Trajectories = [new(trial.Run.Name, parameters, trial.Run.Protocol, [.. Anchors(inference, cancellation)])],
            Iterations = trial.Steps,
            Warnings = design.Options.Objective == Objective.Joint ? [JointBias] : [],
        };
    }

    private IEnumerable<Anchor> Anchors(Inference inference, CancellationToken cancellation)
    {
        Linearisable[] states =
        [
            .. Enumerable
                .Range(0, design.Model.States.Count)
                .Select(state => design.Compile(design.Form.InLatents(Expr.State(state)))),
        ];
        var count = Math.Clamp(trial.ConstraintPoints / 2, 32, 512);
        foreach (
            var times in Enumerable
                .Range(0, count)
                .Select(i => trial.Run.Start + trial.Span * i / count)
                .Append(trial.Run.End)
                .Chunk(AnchorsAtOnce)
        )
        {
            cancellation.ThrowIfCancellationRequested();
            double[] means = inference.Means(states, times),
                covariance = inference.Covariance(states, times);
            var width = means.Length + design.Parameters;
            foreach (var (i, time) in times.Index())
            {
                int[] own = [.. Enumerable.Range(0, states.Length).Select(state => state * times.Length + i)];
                int[] entries = [.. own, .. Enumerable.Range(means.Length, design.Parameters)];
                yield return new(
                    time,
                    [.. own.Select(entry => means[entry])],
                    [.. entries.SelectMany(row => entries.Select(column => covariance[row * width + column]))]
                );
            }
        }
    }
}
