using MathNet.Numerics.Statistics;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Methods.Starting;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>Starts a trial from its data alone: a plain Gaussian process, scales, and then gradient matching from several guesses.</summary>
internal static class Start
{
    private const int FewRows = 30;

    // The constraint's sd as a share of its highest derivative: loose, so that a poor guess is not trapped.
    private const double MatchingSlack = 0.3;
    private const double RelaxedSlack = 0.05;

    public static void Prepare(Trial trial, Device device, CancellationToken cancellation)
    {
        using var scope = NewDisposeScope();
        var design = trial.Design;
        trial.Smooths =
        [
            .. trial.Run.Series.Select(series => PlainFit.Of(design.Options.Kernel, trial.Run, series, device, cancellation)),
        ];

        var scales = new DataScales(trial.Problem);
        var starts = new StartGenerator(scales, trial.Seed);
        Guess[] guesses = [.. Enumerable.Range(0, StartGenerator.Plain).Select(_ => starts.Next())];
        (trial.ParameterSizes, trial.StateSizes) = (guesses[0].ParameterSizes, guesses[0].StateSizes);
        SetLatents(trial, scales.TimeScale, device);
        SetNoise(trial);

        int[] all = [.. Enumerable.Range(0, design.Latents)],
            hidden = [.. all.Where(latent => design.ChannelOf(latent) < 0)];
        var matching = new GradientMatching(trial, device, cancellation);
        var candidates = matching.From(Array.ConvertAll(guesses, guess => guess.Parameters));
        Loosen(trial, MatchingSlack, MatchingSlack);
        if (hidden.Length > 0)
        {
            candidates = matching.Improve(candidates, hidden, movesParameters: false, 3);
        }

        candidates = matching.Improve(candidates, hidden, movesParameters: true, 25).Best(hidden.Length > 0 ? 3 : 1);
        Loosen(trial, RelaxedSlack, 0.1 * RelaxedSlack);
        matching.Adopt(matching.Improve(candidates, all, movesParameters: true, 80).Best(1));
        Rescale(trial, hidden);
        trial.FixedPath = FixedPointSource.PathFor(trial, device);
    }

    /// <summary>A hidden latent starts flat, with the kernel of the column that needed the largest basis.</summary>
    private static void SetLatents(Trial trial, double timeScale, Device device)
    {
        var (design, form) = (trial.Design, trial.Design.Form);
        for (var latent = 0; latent < design.Latents; latent++)
        {
            var (state, channel) = (form.Latents[latent], design.ChannelOf(latent));
            var smooth = channel >= 0 ? trial.Smooths[channel] : trial.Smooths.MaxBy(each => each.Rank)!;
            (trial.Centres[latent], trial.Scales[latent]) =
                channel >= 0 ? (smooth.Centre, smooth.Scale) : (0, trial.StateSizes[state]);
            Processes
                .Rescaled(design.Options.Kernel, smooth.Hyperparameters, 3, Shortening(trial, smooth))
                .CopyTo(trial.Packed, design.KernelAt(latent));
            trial.Rates[latent] = trial.Scales[latent] / Math.Pow(timeScale, form.Constraints[latent].Order);
            var known = design.Model.KnownValues.FirstOrDefault(each =>
                each.State == state && each.Value is { IsConstant: true, IsZero: false }
            );
            for (var site = 0; site < design.Sites; site++)
            {
                trial.Path[site * form.Variables + form.Variable(latent, 0)] = known?.Value.Value ?? trial.Scales[latent];
            }
        }

        trial.Path = FixedPointSource.WithSmoothedData(trial, device);
        MeasureRates(trial, Enumerable.Range(0, design.Latents).Where(latent => design.ChannelOf(latent) >= 0));
    }

    /// <summary>
    /// A solution has finer detail than noisy data show. A few rows show hardly any, but experimenters sample closely
    /// where things change fast, so there the closer gaps limit the length scale too.
    /// </summary>
    private static double Shortening(Trial trial, PlainFit smooth)
    {
        const double Usual = 0.5;
        double[] times =
        [
            .. trial
                .Run.Series.SelectMany(series => series.Times)
                .Append(trial.Run.Start)
                .Append(trial.Run.End)
                .Distinct()
                .Order(),
        ];
        var closeGap = times.Zip(times.Skip(1), (a, b) => b - a).Order().ElementAt((times.Length - 1) / 4) / trial.Span;
        var length = smooth
            .Kernel.Hyperparameters.Zip(smooth.Hyperparameters.Skip(1))
            .Where(each => each.First.Kind == HyperparameterKind.Duration)
            .Select(each => Math.Exp(each.Second))
            .DefaultIfEmpty(1)
            .Min();
        return times.Length < FewRows ? Math.Min(Usual, Math.Max(1.5 * closeGap, 0.02) / length) : Usual;
    }

    /// <summary>On few rows a plain Gaussian process may take the noise for signal or the signal for noise, hence the limits.</summary>
    private static void SetNoise(Trial trial)
    {
        foreach (var (group, noise) in trial.Design.NoiseGroups.Index())
        {
            var guesses = trial
                .ChannelsIn(group)
                .Select(channel =>
                    trial.Signal(channel)
                    * Math.Clamp(
                        trial.Smooths[channel].Noise / trial.Smooths[channel].Scale,
                        0.02,
                        trial.Run.Series[channel].Times.Length < FewRows ? 0.15 : 1
                    )
                );
            trial.Packed[trial.Design.NoiseAt + group] = Math.Log(
                noise.FixedSd ?? Statistics.RootMeanSquare(guesses.DefaultIfEmpty(1))
            );
        }
    }

    private static void Loosen(Trial trial, double slack, double known) =>
        (trial.Slack, trial.KnownShare) = ([.. trial.Rates.Select(rate => slack * rate)], known);

    private static void Rescale(Trial trial, int[] hidden)
    {
        foreach (var latent in hidden)
        {
            trial.Scales[latent] = Math.Max(trial.PathSize(latent), 1e-2 * trial.Scales[latent]);
            trial.StateSizes[trial.Design.Form.Latents[latent]] = trial.Scales[latent];
        }

        MeasureRates(trial, Enumerable.Range(0, trial.Design.Latents));
    }

    private static void MeasureRates(Trial trial, IEnumerable<int> latents)
    {
        foreach (var latent in latents)
        {
            var order = trial.Design.Form.Constraints[latent].Order;
            trial.Rates[latent] = Math.Max(
                trial.PathSize(trial.Design.Form.Variable(latent, order)),
                0.3 * trial.Unit(latent, order)
            );
        }
    }
}
